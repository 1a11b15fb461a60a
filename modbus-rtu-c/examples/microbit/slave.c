/* A slave at unit 1 that serves functions 1 to 6, 15 and 16 from plain arrays. */

#include "board.h"
#include "mbrtu.h"

static bool coils[64], discrete[64];
static uint16_t holding[128], input[32];

static mbrtu_arrays arrays = {
    .coils = {.values = coils, .count = 64},
    .discrete = {.values = discrete, .count = 64},
    .holding = {.values = holding, .count = 128},
    .input = {.values = input, .count = 32},
};
static const mbrtu_unit unit = {
    .address = 1, .read = mbrtu_arrays_read, .write = mbrtu_arrays_write, .context = &arrays};
static const mbrtu_line line = {.character_us = MBRTU_CHARACTER_US(BOARD_BAUD, 11)};
static mbrtu_slave slave;

int main(void) {
    board_init();
    if (mbrtu_slave_init(&slave, &line, &unit) != MBRTU_OK) {
        return 1;
    }
    for (;;) {
        int received = board_receive();
        uint32_t now = board_micros();
        if (received >= 0) {
            uint8_t byte = (uint8_t)received;
            mbrtu_slave_receive(&slave, now, &byte, 1);
        } else if (received == BOARD_DAMAGED) {
            mbrtu_slave_line_error(&slave, now);
        } else {
            const uint8_t *reply;
            int len = mbrtu_slave_poll(&slave, now, &reply);
            if (len > 0) {
                board_send(reply, len);
                mbrtu_slave_sent(&slave, board_micros());
                input[0]++; /* Your own work goes here, or anywhere between two calls. */
            }
        }
    }
}
