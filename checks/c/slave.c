/* The slaves. The frames for unit 0x11 are the examples of the application protocol, section 6. */

#include "check.h"

static const mbrtu_line line = {.character_us = MBRTU_CHARACTER_US(19200, 11)};
static mbrtu_slave *slave;
static mbrtu_unit unit;
static const uint8_t *reply;

static void serve(mbrtu_callback read, mbrtu_callback write, void *context) {
    unit = (mbrtu_unit){.address = 0x11, .read = read, .write = write, .context = context};
    slave = NEW(mbrtu_slave);
    OK(mbrtu_slave_init(slave, &line, &unit));
}

static mbrtu_arrays *serve_arrays(void) {
    mbrtu_arrays *it = NEW(mbrtu_arrays);
    *it = (mbrtu_arrays){{calloc(2000, 1), 2000, 0}, {calloc(22, 1), 22, 196},
                         {calloc(125, 2), 125, 0},   {calloc(1, 2), 1, 8}};
    serve(mbrtu_arrays_read, mbrtu_arrays_write, it);
    return it;
}

static void arrays(void) {
    mbrtu_arrays *it = serve_arrays();
    EXCHANGE(slave, "11 0F 00 13 00 0A 02 CD 01", "11 0F 00 13 00 0A");
    EXCHANGE(slave, "11 05 00 AC FF 00", "11 05 00 AC FF 00");
    EQUAL(it->coils.values[19] && !it->coils.values[20] && it->coils.values[172], 1);
    EXCHANGE(slave, "11 01 00 13 00 13", "11 01 03 CD 01 00");
    it->discrete.values[2] = it->discrete.values[21] = true;
    EXCHANGE(slave, "11 02 00 C4 00 16", "11 02 03 04 00 20");
    it->input.values[0] = 10;
    EXCHANGE(slave, "11 04 00 08 00 01", "11 04 02 00 0A");
    EXCHANGE(slave, "11 10 00 01 00 02 04 00 0A 01 02", "11 10 00 01 00 02");
    EQUAL(it->holding.values[2], 0x102);
    EXCHANGE(slave, "00 06 00 01 00 03", "");
    EXCHANGE(slave, "11 03 00 01 00 02", "11 03 04 00 03 01 02");
    EXCHANGE(slave, "11 17 00 01 00 01 00 01 00 01 02 00 FF", "11 17 02 00 FF");
    EXCHANGE(slave, "11 17 00 7D 00 01 00 01 00 01 02 00 07", "11 97 02");
    EXCHANGE(slave, "11 10 00 7C 00 02 04 00 01 00 01", "11 90 02");
    EQUAL(it->holding.values[1] + it->holding.values[124], 0xFF);
    EXCHANGE(slave, "11 04 00 07 00 01", "11 84 02");
    EXCHANGE(slave, "11 02 00 C4 00 17", "11 82 02");
    EXCHANGE(slave, "11 03 00 00 00 7E", "11 83 03");
    EXCHANGE(slave, "11 08 00 00 A5 37", "11 08 00 00 A5 37");
    EXCHANGE(slave, "11 07", "11 87 01");
    EXCHANGE(slave, "12 03 00 00 00 01", "");
    it->input.values = NULL;
    EXCHANGE(slave, "11 04 00 08 00 01", "11 84 04");

    mbrtu_counters *counters = NEW(mbrtu_counters);
    OK(mbrtu_slave_counters(slave, counters));
    EQUAL(counters->bus_messages, 18);
    EQUAL(counters->requests, 17);
    EQUAL(counters->exceptions, 7);
    EQUAL(counters->unanswered, 1);
}

static int own_read(void *context, const mbrtu_request *request) {
    EQUAL(mbrtu_get(request, 0), MBRTU_ERROR_STATE);
    EQUAL(mbrtu_set(request, request->count, 1), MBRTU_ERROR_LENGTH);
    EQUAL(mbrtu_reply(request, NULL, 0), MBRTU_ERROR_STATE);
    EQUAL(mbrtu_slave_poll(slave, now, &reply), MBRTU_ERROR_STATE);
    EQUAL(mbrtu_slave_sent(slave, now), MBRTU_ERROR_STATE);
    OK(mbrtu_set(request, 0, (uint16_t)(request->table << 8 | request->address)));
    return *(int *)context;
}

static int own_write(void *context, const mbrtu_request *request) {
    EQUAL(mbrtu_get(request, request->count), MBRTU_ERROR_LENGTH);
    EQUAL(mbrtu_set(request, 0, 1), MBRTU_ERROR_STATE);
    EQUAL(mbrtu_arrays_read(&(mbrtu_arrays){.coils = {0}}, request), MBRTU_ERROR_STATE);
    *(int *)context = request->broadcast;
    unit.address = (uint8_t)mbrtu_get(request, 0);
    return MBRTU_OK;
}

static int other(void *context, const mbrtu_request *request) {
    const uint8_t data[253] = {request->function, (uint8_t)request->count};
    (void)context;
    if (!request->broadcast) {
        EQUAL(mbrtu_reply(request, data, 253), MBRTU_ERROR_LENGTH);
    }
    EQUAL(mbrtu_reply(request, NULL, 1), MBRTU_ERROR_NULL);
    return mbrtu_get(request, 0) == 1 ? mbrtu_reply(request, data, 2) : MBRTU_OK;
}

static const char *identify(void *context, uint8_t object) {
    static const char *const texts[] = {"A", "Bc", "1"};
    (void)context;
    return object < 3 ? texts[object] : NULL;
}

static void callbacks(void) {
    int result = MBRTU_OK;
    serve(own_read, NULL, &result);
    EXCHANGE(slave, "11 04 00 09 00 02", "11 04 04 04 09 00 00");
    EXCHANGE(slave, "11 02 00 00 00 09", "11 02 02 01 00");
    EXCHANGE(slave, "11 06 00 00 00 05", "11 86 01");
    EXCHANGE(slave, "11 2B 0E 01 00", "11 AB 01");
    result = MBRTU_DEVICE_BUSY;
    EXCHANGE(slave, "11 03 00 00 00 01", "11 83 06");
    result = 256;
    EXCHANGE(slave, "11 03 00 00 00 01", "11 83 04");

    unit.write = own_write, unit.other = other, unit.identify = identify;
    EXCHANGE(slave, "11 41 01 07 07", "11 41 41 03");
    EXCHANGE(slave, "11 41 02 07", "11 41 02 07");
    EXCHANGE(slave, "00 41 01", "");
    EXCHANGE(slave, "11 2B 0E 01 00", "11 2B 0E 01 81 00 00 03 00 01 41 01 02 42 63 02 01 31");
    EXCHANGE(slave, "11 06 00 00 00 05", "11 06 00 00 00 05");
    EXCHANGE(slave, "11 06 00 00 00 05", "");
    EQUAL(result, false);
    EXCHANGE(slave, "00 06 00 00 00 09", "");
    EQUAL(result && unit.address == 9, true);
}

/* At 19200 baud, a character takes 573 us and 3.5 of them 2006. */
static void timing(void) {
    frame request = sealed(hex("11 04 00 08 00 01"));
    serve_arrays();
    EQUAL(mbrtu_slave_poll_in(slave, now = 0xFFFFFF00), MBRTU_NEVER);
    OK(mbrtu_slave_receive(slave, now, request.bytes, 7));
    EQUAL(mbrtu_slave_poll(slave, now + 600, &reply), 0);
    OK(mbrtu_slave_receive(slave, now += 573, request.bytes + 7, 1));
    EQUAL(mbrtu_slave_poll_in(slave, now), 2006);
    EQUAL(mbrtu_slave_poll(slave, now + 2005, &reply), 0);
    EQUAL(mbrtu_slave_poll(slave, now + 2006, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_slave_poll(slave, now + 2006, &reply), 7);
    EQUAL(mbrtu_slave_is_replying(slave), 1);
    OK(mbrtu_slave_sent(slave, now += 7000));
    EQUAL(mbrtu_slave_is_replying(slave), 0);

    for (int minutes = 10; minutes <= 80; minutes += 10) {
        now += (uint32_t)minutes * 60000000u;
        EXCHANGE(slave, "11 04 00 08 00 01", "11 04 02 00 00");
    }
    OK(mbrtu_slave_line_error(slave, now += 10000));
    OK(mbrtu_slave_receive(slave, now += 8 * 573, request.bytes, 8));
    EQUAL(mbrtu_slave_poll(slave, now += 10000, &reply), 0);

    unit.reply_delay_us = 30000;
    OK(mbrtu_slave_init(slave, &(mbrtu_line){.character_us = MBRTU_CHARACTER_US(9600, 10)}, &unit));
    OK(mbrtu_slave_receive(slave, now, request.bytes, 8));
    EQUAL(mbrtu_slave_poll_in(slave, now), 3647);
    EQUAL(mbrtu_slave_poll(slave, now + 29999, &reply), 0);
    EQUAL(mbrtu_slave_poll(slave, now += 30000, &reply), 7);

    /* Bursts far apart, and the echo of a reply that would pass for a request. */
    request = sealed(hex("11 06 00 01 00 03"));
    unit.reply_delay_us = 0;
    OK(mbrtu_slave_init(slave, &(mbrtu_line){573, true, 50000}, &unit));
    OK(mbrtu_slave_receive(slave, now, request.bytes, 3));
    OK(mbrtu_slave_receive(slave, now += 40000, request.bytes + 3, 5));
    EQUAL(mbrtu_slave_poll(slave, now += 2006, &reply), 8);
    OK(mbrtu_slave_sent(slave, now));
    OK(mbrtu_slave_receive(slave, now += 20000, request.bytes, 8));
    EQUAL(mbrtu_slave_poll(slave, now += 100000, &reply), 0);
}

static void tcp(void) {
    frame two = hex("12 34 00 00 00 06 FF 06 00 01 00 03 00 07 00 00 00 06 12 03 00 01 00 01");
    mbrtu_arrays *it = serve_arrays();
    mbrtu_tcp *connection = NEW(mbrtu_tcp);
    OK(mbrtu_tcp_init(connection, &unit));
    EQUAL(mbrtu_tcp_receive(connection, now, two.bytes, two.len), 12);
    EQUAL(mbrtu_tcp_receive(connection, now, two.bytes + 12, 12), 0);
    int len = mbrtu_tcp_poll(connection, now, &reply);
    same(reply, len, hex("12 34 00 00 00 06 FF 06 00 01 00 03"), __LINE__);
    EQUAL(it->holding.values[1], 3);
    OK(mbrtu_tcp_sent(connection));
    EQUAL(mbrtu_tcp_receive(connection, now, two.bytes + 12, 12), 12);
    len = mbrtu_tcp_poll(connection, now, &reply);
    same(reply, len, hex("00 07 00 00 00 03 12 83 0B"), __LINE__);
    OK(mbrtu_tcp_sent(connection));
    EQUAL(mbrtu_tcp_receive(connection, now, two.bytes, 9), 9);
    EQUAL(mbrtu_tcp_poll_in(connection, now), 5000000);
    EQUAL(mbrtu_tcp_poll(connection, now += 5000000, &reply), MBRTU_ERROR_STREAM);
}

static void mistakes(void) {
    const uint8_t byte = 0;
    mbrtu_slave *slaves[] = {NULL, calloc(1, sizeof(mbrtu_slave))};
    mbrtu_tcp *connections[] = {NULL, calloc(1, sizeof(mbrtu_tcp))};
    serve_arrays();
    EQUAL(mbrtu_slave_init(NULL, &line, &unit), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_slave_init(slaves[1], NULL, &unit), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_slave_init(slaves[1], &line, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_slave_init(slaves[1], &(mbrtu_line){.character_us = 0}, &unit), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_slave_init(slaves[1], &(mbrtu_line){240001, 0, 0}, &unit), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_slave_init(slave, &line, &(mbrtu_unit){.address = 0}), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_tcp_init(connections[1], &(mbrtu_unit){.address = 248}), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_tcp_init(NULL, &unit), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_tcp_init(connections[1], NULL), MBRTU_ERROR_NULL);
    for (int i = 0; i < 2; i++) {
        int error = i ? MBRTU_ERROR_STATE : MBRTU_ERROR_NULL;
        EQUAL(mbrtu_slave_receive(slaves[i], now, &byte, 1), error);
        EQUAL(mbrtu_slave_line_error(slaves[i], now), error);
        EQUAL(mbrtu_slave_poll(slaves[i], now, &reply), error);
        EQUAL(mbrtu_slave_sent(slaves[i], now), error);
        EQUAL(mbrtu_slave_poll_in(slaves[i], now), error);
        EQUAL(mbrtu_slave_is_replying(slaves[i]), error);
        EQUAL(mbrtu_slave_counters(slaves[i], NEW(mbrtu_counters)), error);
        EQUAL(mbrtu_tcp_receive(connections[i], now, &byte, 1), error);
        EQUAL(mbrtu_tcp_poll(connections[i], now, &reply), error);
        EQUAL(mbrtu_tcp_sent(connections[i]), error);
        EQUAL(mbrtu_tcp_poll_in(connections[i], now), error);
    }
    EQUAL(mbrtu_slave_receive(slave, now, NULL, 1), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_slave_receive(slave, now, &byte, (size_t)-1), MBRTU_ERROR_LENGTH);
    EQUAL(mbrtu_slave_counters(slave, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_get(NULL, 0), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_set(&(mbrtu_request){.count = 1}, 0, 0), MBRTU_ERROR_STATE);
    EQUAL(mbrtu_reply(NULL, &byte, 1), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_arrays_write(unit.context, NULL), MBRTU_ERROR_NULL);
    EXCHANGE(slave, "11 04 00 08 00 01", "11 04 02 00 00");
    unit.context = NULL;
    EXCHANGE(slave, "11 04 00 08 00 01", "11 84 04");
}

/* Each request with a good CRC gets a reply to its function, whatever it holds. */
static void random_requests(void) {
    static const uint8_t functions[] = {1, 2, 3, 4, 5, 6, 11, 15, 16, 23, 43, 65};
    serve_arrays();
    unit.other = other, unit.identify = identify;
    for (int round = 0; round < 20000; round++) {
        size_t len = rand() % 2 ? 6 : 2 + (size_t)rand() % 253;
        frame it = {malloc(len), len};
        for (size_t i = 0; i < len; i++) {
            it.bytes[i] = (uint8_t)(i % 2 || rand() % 8 == 0 ? rand() : 0);
        }
        it.bytes[0] = 0x11, it.bytes[1] = functions[round % 12];
        if (len > 6) {
            it.bytes[6] = (uint8_t)(len - 7);
            it.bytes[5] = (uint8_t)(it.bytes[1] == 15 ? (len - 7) * 8 : (len - 7) / 2);
        }
        it = sealed(it);
        OK(mbrtu_slave_receive(slave, now += 200000, it.bytes, it.len));
        EQUAL(mbrtu_slave_poll(slave, now += 3000, &reply) >= 4, true);
        EQUAL(reply[1] & 0x7F, it.bytes[1]);
        OK(mbrtu_slave_sent(slave, now));
        free(it.bytes);
    }
}

int main(void) {
    arrays();
    callbacks();
    timing();
    tcp();
    mistakes();
    random_requests();
    return 0;
}
