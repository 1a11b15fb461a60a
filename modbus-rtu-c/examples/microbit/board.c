/* The addresses are from the nRF51 reference manual. */

#include "board.h"

#define CLOCK(offset) (*(volatile uint32_t *)(0x40000000u + (offset)))
#define UART(offset) (*(volatile uint32_t *)(0x40002000u + (offset)))
#define TIMER(offset) (*(volatile uint32_t *)(0x40008000u + (offset)))
#define GPIO(offset) (*(volatile uint32_t *)(0x50000000u + (offset)))

enum { HFCLKSTART = 0x000, HFCLKSTARTED = 0x100 };
enum { STARTRX = 0x000, STARTTX = 0x008, RXDRDY = 0x108, TXDRDY = 0x11C, ERRORSRC = 0x480 };
enum { ENABLE = 0x500, PSELTXD = 0x50C, PSELRXD = 0x514, RXD = 0x518, TXD = 0x51C };
enum { BAUDRATE = 0x524, CONFIG = 0x56C };
enum { START = 0x000, CAPTURE = 0x040, BITMODE = 0x508, PRESCALER = 0x510, CC = 0x540 };
enum { OUTSET = 0x508, OUTCLR = 0x50C, DIRSET = 0x518, PIN_CNF = 0x700 };
enum { DE_PIN = 1, RX_PIN = 2, TX_PIN = 3 };

void board_init(void) {
    /* The internal oscillator is too inexact for a UART. */
    CLOCK(HFCLKSTART) = 1;
    while (!CLOCK(HFCLKSTARTED)) {
    }

    TIMER(BITMODE) = 3;   /* 32 bits */
    TIMER(PRESCALER) = 4; /* 16 MHz / 2^4 */
    TIMER(START) = 1;

    GPIO(OUTSET) = 1u << TX_PIN;
    GPIO(DIRSET) = 1u << TX_PIN | 1u << DE_PIN;
    GPIO(PIN_CNF + 4 * RX_PIN) = 3u << 2; /* Pulled up, as RO floats while the receiver is off. */

    UART(PSELTXD) = TX_PIN;
    UART(PSELRXD) = RX_PIN;
    UART(BAUDRATE) = 0x004EA000; /* 19200 */
    UART(CONFIG) = 7u << 1;      /* even parity */
    UART(ENABLE) = 4;
    UART(STARTRX) = 1;
    UART(STARTTX) = 1;
}

uint32_t board_micros(void) {
    TIMER(CAPTURE) = 1;
    return TIMER(CC);
}

int board_receive(void) {
    if (!UART(RXDRDY)) {
        return BOARD_NOTHING;
    }
    /* Reading RXD raises the event for the next byte, so it is cleared first. */
    UART(RXDRDY) = 0;
    uint8_t byte = (uint8_t)UART(RXD);
    uint32_t errors = UART(ERRORSRC);
    UART(ERRORSRC) = errors;
    return errors ? BOARD_DAMAGED : byte;
}

void board_send(const uint8_t *bytes, int len) {
    GPIO(OUTSET) = 1u << DE_PIN;
    for (int i = 0; i < len; i++) {
        UART(TXDRDY) = 0;
        UART(TXD) = bytes[i];
        while (!UART(TXDRDY)) {
        }
    }
    /* The last byte may still be shifting out. */
    uint32_t start = board_micros();
    while (board_micros() - start <= 11 * 1000000 / BOARD_BAUD) {
    }
    GPIO(OUTCLR) = 1u << DE_PIN;
}
