/* All that a port supplies. This one is the micro:bit as an RS-485 node at 19200 baud, 8E1, with
 * DI on ring 0, RO on ring 1, and DE and /RE on ring 2. */

#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

enum { BOARD_BAUD = 19200, BOARD_NOTHING = -1, BOARD_DAMAGED = -2 };

void board_init(void);

/* Microseconds, which wrap at 2^32. */
uint32_t board_micros(void);

/* The next byte, BOARD_NOTHING, or BOARD_DAMAGED for one with a parity or framing error. */
int board_receive(void);

/* Drives the line and sends. It returns when the last stop bit has left. */
void board_send(const uint8_t *bytes, int len);

#endif
