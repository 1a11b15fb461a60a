/* The meter's table under buffered framing, with text, floats and division from newlib and libgcc. */

#include <math.h>
#include <stdio.h>

#include "board.h"
#include "mbrtu.h"
#include "meter.h"

static meter_device meter;
static const mbrtu_unit unit = {
    .address = 1, .read = mbrtu_map_read, .write = mbrtu_map_write, .context = &meter.map};
static mbrtu_slave slave;
static volatile float square = 2.25f;

int main(void) {
    char version[9];
    long long tenths = (long long)(10 * sqrtf(square));
    snprintf(version, sizeof version, "v%d.%d", (int)(tenths / 10 % 10), (int)(tenths % 10));
    board_init();
    if (meter_init(&meter) || mbrtu_map_set_text(&meter.map, &METER_FIRMWARE, version) ||
        mbrtu_slave_init(&slave, &(mbrtu_line){.character_us = MBRTU_CHARACTER_US(BOARD_BAUD, 11), .latency_us = 50000}, &unit)) {
        return 1;
    }
    for (;;) {
        const uint8_t *reply;
        int received = board_receive();
        mbrtu_slave_receive(&slave, board_micros(), &(uint8_t){(uint8_t)received}, received >= 0);
        int len = mbrtu_slave_poll(&slave, board_micros(), &reply);
        if (len > 0) {
            board_send(reply, len);
            mbrtu_slave_sent(&slave, board_micros());
        }
    }
}
