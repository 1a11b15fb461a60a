/* A master on the port argv[1], for a slave at unit 1 whose tables start as ../tables.py says. */

#define _POSIX_C_SOURCE 200809L

#include <fcntl.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include "check.h"

static const mbrtu_peer peer = {.unit = 1, .timeout_us = 30000000};
static mbrtu_master master;
static mbrtu_outcome outcome;
static struct pollfd port = {.events = POLLIN};

static uint32_t micros(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return now = (uint32_t)time.tv_sec * 1000000u + (uint32_t)(time.tv_nsec / 1000);
}

static int finish(int started) {
    int result;
    OK(started);
    while ((result = mbrtu_master_result(&master, &outcome)) == MBRTU_PENDING) {
        uint8_t bytes[100];
        const uint8_t *request;
        if (poll(&port, 1, mbrtu_master_poll_in(&master, micros()) / 1000 + 1) > 0) {
            size_t got = (size_t)read(port.fd, bytes, sizeof bytes);
            OK(mbrtu_master_receive(&master, micros(), bytes, got));
        }
        int len = mbrtu_master_poll(&master, micros(), &request);
        if (len > 0) {
            EQUAL(write(port.fd, request, (size_t)len), len);
            OK(mbrtu_master_sent(&master, micros()));
        }
    }
    return result;
}

#define RUN(name, ...) finish(mbrtu_master_##name(&master, micros(), &peer, __VA_ARGS__))

int main(int argc, char **argv) {
    uint16_t words[125];
    bool bits[2000];
    uint8_t reply[MBRTU_MAX_PDU];
    port.fd = open(argv[argc - 1], O_RDWR | O_NOCTTY);
    OK(mbrtu_master_init(&master, &(mbrtu_line){.character_us = MBRTU_CHARACTER_US(115200, 11), .latency_us = 10000000}));

    OK(RUN(read_input, 5, words, 125));
    OK(RUN(write_registers, 1, words, 123));
    OK(RUN(write_register, 0, 1004));
    OK(RUN(read_holding, 0, words, 125));
    for (int i = 0; i < 125; i++) {
        EQUAL(words[i], i < 124 ? 1004 + i : 40124);
    }
    OK(RUN(read_discrete, 0, bits, 2000));
    OK(RUN(write_coils, 0, bits, 1968));
    OK(RUN(write_coil, 1, true));
    OK(RUN(read_coils, 0, bits, 2000));
    for (int i = 0; i < 2000; i++) {
        EQUAL(bits[i], i == 1 || i % (i < 1968 ? 5 : 3) == 0);
    }

    frame both = hex("17 00 00 00 02 00 01 00 01 02 AB CD");
    OK(RUN(request, both.bytes, both.len, reply, sizeof reply));
    same(reply, outcome.reply_len, hex("17 04 03 EC AB CD"), __LINE__);
    EQUAL(RUN(write_register, 2048, 1), MBRTU_REFUSED);
    EQUAL(outcome.exception, MBRTU_ILLEGAL_ADDRESS);
    return 0;
}
