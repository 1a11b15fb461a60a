/* The port of ../port.rs, which benches/m0/machine.py emulates. */

#include "mbrtu.h"

#define PORT ((volatile uint32_t *)0x40000000u)

enum { RECEIVED, SENT, TIME, DAMAGED = 0x100 };

static const mbrtu_line line = {.character_us = MBRTU_CHARACTER_US(19200, 11)};

static inline void send(const uint8_t *bytes, int len) {
    while (len--) {
        PORT[SENT] = *bytes++;
    }
}
