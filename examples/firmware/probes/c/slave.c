/* The twin of ../bare_slave.rs: functions 1 to 6, 15 and 16 from arrays. */

#include "port.h"

static bool coils[64], discrete[64];
static uint16_t holding[128], input[32];
static mbrtu_arrays arrays = {{coils, 64, 0}, {discrete, 64, 0}, {holding, 128, 0}, {input, 32, 0}};
static const mbrtu_unit unit = {
    .address = 1, .read = mbrtu_arrays_read, .write = mbrtu_arrays_write, .context = &arrays};
static mbrtu_slave slave;

int main(void) {
    mbrtu_slave_init(&slave, &line, &unit);
    for (;;) {
        uint32_t received = PORT[RECEIVED], now = PORT[TIME];
        const uint8_t byte = (uint8_t)received, *reply;
        int len;
        if (received < DAMAGED) {
            mbrtu_slave_receive(&slave, now, &byte, 1);
        } else if (received == DAMAGED) {
            mbrtu_slave_line_error(&slave, now);
        } else if ((len = mbrtu_slave_poll(&slave, now, &reply)) > 0) {
            send(reply, len);
            mbrtu_slave_sent(&slave, PORT[TIME]);
        }
    }
}
