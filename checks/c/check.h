/* What the tests share. Objects and buffers are on the heap, at their exact size and with no
 * values, so that valgrind sees a step beyond one or a read of what was never written. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mbrtu.h"

#define EQUAL(actual, expected) equal((long long)(actual), (long long)(expected), #actual, __LINE__)
#define OK(call) EQUAL(call, MBRTU_OK)
#define NEW(type) ((type *)malloc(sizeof(type)))

static inline void equal(long long actual, long long expected, const char *what, int line) {
    if (actual != expected) {
        fprintf(stderr, "line %d: %s is %lld, and not %lld\n", line, what, actual, expected);
        exit(1);
    }
}

typedef struct {
    uint8_t *bytes;
    size_t len;
} frame;

static inline frame hex(const char *text) {
    frame it = {malloc((strlen(text) + 1) / 3), (strlen(text) + 1) / 3};
    for (size_t i = 0; i < it.len; i++) {
        it.bytes[i] = (uint8_t)strtoul(text + 3 * i, NULL, 16);
    }
    return it;
}

/* Adds the CRC of the serial line guide, section 6.2.2, unless the frame is empty. */
static inline frame sealed(frame it) {
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < it.len; i++) {
        crc ^= it.bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xA001 : 0);
        }
    }
    if (it.len) {
        it.bytes = realloc(it.bytes, it.len + 2);
        it.bytes[it.len++] = (uint8_t)crc;
        it.bytes[it.len++] = (uint8_t)(crc >> 8);
    }
    return it;
}

static inline void same(const uint8_t *bytes, int len, frame expected, int line) {
    equal(len, (long long)expected.len, "the length", line);
    for (size_t i = 0; i < expected.len; i++) {
        equal(bytes[i], expected.bytes[i], "a byte", line);
    }
}

/* It starts just before it wraps. */
static uint32_t now = 0xFFFF0000;

#define EXCHANGE(slave, request, reply) exchange(slave, request, reply, __LINE__)

static inline void exchange(mbrtu_slave *slave, const char *request, const char *reply, int line) {
    frame sent = sealed(hex(request));
    const uint8_t *answer = NULL;
    now += 10000;
    for (size_t i = 0; i < sent.len; i++) {
        OK(mbrtu_slave_receive(slave, now += 573, sent.bytes + i, 1));
    }
    int len = mbrtu_slave_poll(slave, now += 10000, &answer);
    same(answer, len, sealed(hex(reply)), line);
    OK(mbrtu_slave_sent(slave, now));
}
