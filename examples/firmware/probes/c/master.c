/* The twin of ../raw_master.rs: functions 3 and 16 copy ten registers, again and again. */

#include "port.h"

static const mbrtu_peer peer = {.unit = 1, .retries = 1};
static mbrtu_master master;
static mbrtu_outcome outcome;

static int finish(void) {
    int result;
    while ((result = mbrtu_master_result(&master, &outcome)) == MBRTU_PENDING) {
        uint32_t received = PORT[RECEIVED], now = PORT[TIME];
        const uint8_t byte = (uint8_t)received, *request;
        int len;
        if (received < DAMAGED) {
            mbrtu_master_receive(&master, now, &byte, 1);
        } else if (received == DAMAGED) {
            mbrtu_master_line_error(&master, now);
        } else if ((len = mbrtu_master_poll(&master, now, &request)) > 0) {
            send(request, len);
            mbrtu_master_sent(&master, PORT[TIME]);
        }
    }
    return result;
}

int main(void) {
    uint16_t values[10];
    mbrtu_master_init(&master, &line);
    for (;;) {
        mbrtu_master_read_holding(&master, PORT[TIME], &peer, 0, values, 10);
        if (finish() == MBRTU_OK) {
            mbrtu_master_write_registers(&master, PORT[TIME], &peer, 256, values, 10);
            finish();
        }
    }
}
