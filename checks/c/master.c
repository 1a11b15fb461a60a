/* The master. The frames for unit 0x11 are the examples of the application protocol, section 6. */

#include "check.h"

#define ASKS(request, reply) asks(request, sealed(hex(reply)), __LINE__)
#define ENDS(verdict, why, code) ends(verdict, why, code, __LINE__)

static const mbrtu_line line = {.character_us = MBRTU_CHARACTER_US(19200, 11)};
static mbrtu_peer peer = {.unit = 0x11};
static mbrtu_master *master;
static mbrtu_outcome *outcome;
static const uint8_t *sent;

/* Jumps from timer to timer, until there is a request or a result. */
static int wait(void) {
    int len = 0, micros = 1;
    while (len == 0 && micros > 0) {
        micros = mbrtu_master_poll_in(master, now);
        len = mbrtu_master_poll(master, now += (uint32_t)micros, &sent);
    }
    return len;
}

static void asks(const char *request, frame reply, int at) {
    int len = wait();
    same(sent, len, sealed(hex(request)), at);
    OK(mbrtu_master_sent(master, now += 573 * (uint32_t)len));
    EQUAL(mbrtu_master_result(master, NULL), MBRTU_PENDING);
    now += 5000;
    for (size_t i = 0; i < reply.len; i++) {
        OK(mbrtu_master_receive(master, now += 573, reply.bytes + i, 1));
    }
}

static void ends(int verdict, int cause, int exception, int at) {
    equal(wait(), 0, "the length of a further request", at);
    const mbrtu_peer other = {.unit = 1};
    equal(mbrtu_master_write_coil(master, now, &other, 0, true), MBRTU_ERROR_STATE, "a start", at);
    equal(mbrtu_master_result(master, outcome = NEW(mbrtu_outcome)), verdict, "the result", at);
    equal(outcome->cause, cause, "the cause", at);
    equal(outcome->exception, exception, "the exception", at);
    EQUAL(mbrtu_master_result(master, NULL), MBRTU_ERROR_STATE);
}

static void functions(void) {
    uint16_t *words = malloc(3 * sizeof *words);
    bool *bits = malloc(19);
    uint8_t *pdu = malloc(MBRTU_MAX_PDU);
    OK(mbrtu_master_read_holding(master, now, &peer, 107, words, 3));
    ASKS("11 03 00 6B 00 03", "11 03 06 02 2B 00 00 00 64");
    ENDS(MBRTU_OK, 0, 0);
    EQUAL(words[0] == 555 && words[1] == 0 && words[2] == 100, true);
    OK(mbrtu_master_read_coils(master, now, &peer, 19, bits, 19));
    ASKS("11 01 00 13 00 13", "11 01 03 CD 6B 05");
    ENDS(MBRTU_OK, 0, 0);
    OK(mbrtu_master_write_coils(master, now, &peer, 19, bits, 10));
    ASKS("11 0F 00 13 00 0A 02 CD 03", "11 0F 00 13 00 0A");
    ENDS(MBRTU_OK, 0, 0);
    OK(mbrtu_master_write_registers(master, now, &peer, 1, (uint16_t[]){10, 0x102}, 2));
    ASKS("11 10 00 01 00 02 04 00 0A 01 02", "11 10 00 01 00 02");
    ENDS(MBRTU_OK, 0, 0);
    OK(mbrtu_master_request(master, now, &peer, (uint8_t[]){7}, 1, pdu, MBRTU_MAX_PDU));
    ASKS("11 07", "11 07 6D");
    ENDS(MBRTU_OK, 0, 0);
    same(pdu, outcome->reply_len, hex("07 6D"), __LINE__);
    OK(mbrtu_master_write_register(master, now, &(mbrtu_peer){.unit = 0}, 1, 3));
    ASKS("00 06 00 01 00 03", "");
    ENDS(MBRTU_OK, 0, 0);
}

static void read_one(uint16_t *value) {
    OK(mbrtu_master_read_input(master, now, &peer, 8, value, 1));
}

static void verdicts(void) {
    const char *const read = "11 04 00 08 00 01", *const close = "11 05 00 AC FF 00";
    uint16_t value = 7;
    peer.retries = 1;
    read_one(&value);
    ASKS(read, "");
    ASKS(read, "");
    ENDS(MBRTU_FAILED, MBRTU_CAUSE_TIMEOUT, 0);
    read_one(&value);
    ASKS(read, "11 84 02");
    ENDS(MBRTU_REFUSED, MBRTU_CAUSE_EXCEPTION, 2);

    /* A write is sent once, whatever the retries. */
    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    ASKS(close, "");
    ENDS(MBRTU_OUTCOME_UNKNOWN, MBRTU_CAUSE_TIMEOUT, 0);
    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    ASKS(close, "11 85 05");
    ENDS(MBRTU_OUTCOME_UNKNOWN, MBRTU_CAUSE_EXCEPTION, 5);
    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    ASKS(close, "11 05 00 AC 00 00");
    ENDS(MBRTU_OUTCOME_UNKNOWN, MBRTU_CAUSE_WRONG_REPLY, 0);
    peer.effect = MBRTU_IDEMPOTENT;
    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    ASKS(close, "");
    ASKS(close, "11 85 03");
    ENDS(MBRTU_OUTCOME_UNKNOWN, MBRTU_CAUSE_EXCEPTION, 3);
    for (peer.effect = MBRTU_READS; peer.effect <= MBRTU_CLEARS_EVENTS; peer.effect++) {
        EQUAL(mbrtu_master_write_coil(master, now, &peer, 172, true), MBRTU_ERROR_VALUE);
        EQUAL(mbrtu_master_write_registers(master, now, &peer, 0, &value, 1), MBRTU_ERROR_VALUE);
    }
    peer.effect = MBRTU_CLEARS_EVENTS;
    read_one(&value);
    asks(read, hex("11 04 02 00 0A 00 00"), __LINE__);
    ENDS(MBRTU_EVENTS_MAY_BE_LOST, MBRTU_CAUSE_DAMAGED, 0);

    peer = (mbrtu_peer){.unit = 0x11, .timeout_us = 20000};
    read_one(&value);
    ASKS(read, "11 04 04 00 01 00 02");
    ENDS(MBRTU_FAILED, MBRTU_CAUSE_WRONG_REPLY, 0);
    read_one(&value);
    ASKS(read, "");
    EQUAL(mbrtu_master_poll_in(master, now), 20000 + 573 - 5000);
    OK(mbrtu_master_line_error(master, now));
    ENDS(MBRTU_FAILED, MBRTU_CAUSE_DAMAGED, 0);
    read_one(&value);
    ASKS(read, read);
    ENDS(MBRTU_FAILED, MBRTU_CAUSE_ECHO, 0);
    EQUAL(value, 7);

    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    for (int i = 0; i < 1000; i++) {
        OK(mbrtu_master_receive(master, now += 573, (uint8_t[]){0x55}, 1));
        EQUAL(mbrtu_master_poll(master, now, &sent), 0);
    }
    ENDS(MBRTU_NOT_SENT, MBRTU_CAUSE_LINE_BUSY, 0);
    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    EQUAL(mbrtu_master_abort(master, now, NULL), MBRTU_NOT_SENT);
    peer.reply_limit_us = 7000000;
    OK(mbrtu_master_write_coil(master, now, &peer, 172, true));
    ASKS(close, "");
    EQUAL(mbrtu_master_abort(master, now, outcome), MBRTU_OUTCOME_UNKNOWN);
    EQUAL(outcome->cause, MBRTU_CAUSE_ABORTED);
    EQUAL(mbrtu_master_abort(master, now, outcome), MBRTU_ERROR_STATE);
    read_one(&value);
    EQUAL(mbrtu_master_poll_in(master, now) > 6990000, true);
    ASKS(read, "11 04 02 00 0A");
    OK(mbrtu_master_abort(master, now, outcome));
    EQUAL(value, 10);
}

/* A program reads its clock once, and starts several transactions with that time. */
static void stale_time(void) {
    uint16_t value;
    peer = (mbrtu_peer){.unit = 0x11, .timeout_us = 100000};
    const uint32_t once = now;
    for (int i = 0; i < 2; i++) {
        OK(mbrtu_master_read_input(master, once, &peer, 8, &value, 1));
        ASKS("11 04 00 08 00 01", "");
        ENDS(MBRTU_FAILED, MBRTU_CAUSE_TIMEOUT, 0);
    }
    OK(mbrtu_master_read_input(master, once, &peer, 8, &value, 1));
    EQUAL(mbrtu_master_poll(master, now += 99000, &sent), 0);
    ASKS("11 04 00 08 00 01", "11 04 02 00 0A");
    ENDS(MBRTU_OK, 0, 0);
}

static void mistakes(void) {
    static uint16_t words[126];
    static bool bits[2001];
    static uint8_t pdu[254] = {65};
    const mbrtu_peer all = {.unit = 0}, odd = {.unit = 1, .effect = 5};
    const int null = MBRTU_ERROR_NULL, length = MBRTU_ERROR_LENGTH, value = MBRTU_ERROR_VALUE;
    mbrtu_master *masters[] = {NULL, calloc(1, sizeof(mbrtu_master))};
    for (int i = 0; i < 2; i++) {
        int error = i ? MBRTU_ERROR_STATE : null;
        EQUAL(mbrtu_master_receive(masters[i], now, pdu, 1), error);
        EQUAL(mbrtu_master_line_error(masters[i], now), error);
        EQUAL(mbrtu_master_poll(masters[i], now, &sent), error);
        EQUAL(mbrtu_master_sent(masters[i], now), error);
        EQUAL(mbrtu_master_poll_in(masters[i], now), error);
        EQUAL(mbrtu_master_result(masters[i], NULL), error);
        EQUAL(mbrtu_master_abort(masters[i], now, NULL), error);
        EQUAL(mbrtu_master_write_register(masters[i], now, &peer, 0, 0), error);
    }
    EQUAL(mbrtu_master_init(NULL, &line), null);
    EQUAL(mbrtu_master_init(master, NULL), null);
    EQUAL(mbrtu_master_receive(master, now, NULL, 1), null);
    EQUAL(mbrtu_master_poll(master, now, NULL), null);
    EQUAL(mbrtu_master_write_coil(master, now, NULL, 0, true), null);
    EQUAL(mbrtu_master_write_coil(master, now, &odd, 0, true), value);
    EQUAL(mbrtu_master_read_input(master, now, &peer, 0, NULL, 1), null);
    EQUAL(mbrtu_master_read_input(master, now, &peer, 0, words, 0), length);
    EQUAL(mbrtu_master_read_input(master, now, &peer, 0, words, 126), length);
    EQUAL(mbrtu_master_read_input(master, now, &peer, 0, words, 65537), length);
    EQUAL(mbrtu_master_read_input(master, now, &peer, 65535, words, 2), length);
    EQUAL(mbrtu_master_read_input(master, now, &all, 0, words, 1), value);
    EQUAL(mbrtu_master_read_discrete(master, now, &peer, 0, bits, 2001), length);
    EQUAL(mbrtu_master_write_coils(master, now, &peer, 0, NULL, 1), null);
    EQUAL(mbrtu_master_write_coils(master, now, &peer, 0, bits, 1969), length);
    EQUAL(mbrtu_master_write_registers(master, now, &peer, 0, words, 124), length);
    EQUAL(mbrtu_master_write_registers(master, now, &peer, 0, words, 0), length);
    EQUAL(mbrtu_master_request(master, now, &peer, pdu, 0, pdu, 253), length);
    EQUAL(mbrtu_master_request(master, now, &peer, pdu, 254, pdu, 253), length);
    EQUAL(mbrtu_master_request(master, now, &peer, pdu, 1, pdu, 252), length);
    EQUAL(mbrtu_master_request(master, now, &peer, pdu, 1, NULL, 253), null);
    EQUAL(mbrtu_master_request(master, now, &peer, (uint8_t[]){0x83}, 1, pdu, 253), value);
    EQUAL(mbrtu_master_poll(master, now += 10000000, &sent), 0);

    /* A start that is refused leaves the running transaction alone. */
    read_one(words);
    EQUAL(mbrtu_master_read_coils(master, now, &peer, 0, bits, 1), MBRTU_ERROR_STATE);
    ASKS("11 04 00 08 00 01", "11 04 02 00 0A");
    ENDS(MBRTU_OK, 0, 0);
    EQUAL(words[0], 10);
}

int main(void) {
    OK(mbrtu_master_init(master = NEW(mbrtu_master), &line));
    functions();
    verdicts();
    stale_time();
    mistakes();
    return 0;
}
