/* A served map, and the firmware's side of it. The expected bytes are read off the maps' files. */

#include "check.h"
#include "hostile.h"
#include "meter.h"

static mbrtu_slave slave;
static mbrtu_unit unit = {.address = 1, .read = mbrtu_map_read, .write = mbrtu_map_write};

static int with_password(void *map, const mbrtu_request *request) {
    return mbrtu_touches(request, &METER_CT_PRIMARY) ? 0x21 : mbrtu_map_write(map, request);
}

static void meter(void) {
    meter_device *device = NEW(meter_device);
    mbrtu_map *map = unit.context = &device->map;
    int64_t counts;
    float ratio;
    uint16_t *words;
    OK(meter_init(device));
    EXCHANGE(&slave, "01 03 00 00 00 06", "01 03 0C 00 01 00 C0 00 01 00 00 00 00 00 64");
    OK(mbrtu_map_set_float(map, &METER_U_L1, 230.5f));
    EXCHANGE(&slave, "01 04 00 00 00 02", "01 04 04 43 66 80 00");
    OK(mbrtu_map_set(map, &METER_TEMPERATURE, -125));
    OK(mbrtu_map_set(map, &METER_UNLOCKED, 1));
    EXCHANGE(&slave, "01 04 00 D5 00 03", "01 04 06 FF 83 00 00 00 01");
    OK(mbrtu_map_set(map, &METER_TEMPERATURE, METER_TEMPERATURE_NA));
    OK(mbrtu_map_set_text(map, &METER_FIRMWARE, "1.2"));
    EQUAL(mbrtu_map_set_text(map, &METER_FIRMWARE, "123456789"), MBRTU_ERROR_LENGTH);
    EXCHANGE(&slave, "01 04 00 D0 00 06", "01 04 0C 31 2E 32 00 00 00 00 00 00 00 80 00");

    EXCHANGE(&slave, "01 10 00 08 00 03 06 40 20 00 00 0B B9", "01 90 03");
    OK(mbrtu_map_get_float(map, &METER_VT_RATIO, &ratio));
    EQUAL(ratio == 1, true);
    EXCHANGE(&slave, "01 10 00 08 00 03 06 40 20 00 00 0B B8", "01 10 00 08 00 03");
    OK(mbrtu_map_get_float(map, &METER_VT_RATIO, &ratio));
    OK(mbrtu_map_get(map, &METER_UNDER_VOLTAGE, &counts));
    EQUAL(ratio == 2.5f && counts == 3000, true);
    EXCHANGE(&slave, "01 06 00 06 00 03", "01 86 03");
    EXCHANGE(&slave, "01 06 00 03 00 02", "01 86 03");
    EXCHANGE(&slave, "01 06 00 04 00 00", "01 86 02");
    EXCHANGE(&slave, "01 02 00 00 00 01", "01 82 01");
    EXCHANGE(&slave, "01 03 00 1A 00 02", "01 03 04 00 00 00 00");
    EQUAL(mbrtu_map_registers(map, &METER_PASSWORD, &words), 2);
    EQUAL(words[1], 1234);
    EXCHANGE(&slave, "01 17 00 04 00 01 00 00 00 01 02 00 09", "01 97 02");
    EXCHANGE(&slave, "01 17 00 00 00 01 00 02 00 01 02 00 02", "01 17 02 00 01");
    unit.write = with_password;
    EXCHANGE(&slave, "01 10 00 04 00 02 04 00 00 00 05", "01 90 21");
    EXCHANGE(&slave, "01 06 00 06 00 01", "01 06 00 06 00 01");

    EQUAL(mbrtu_map_set(map, &METER_TEMPERATURE, 32768), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_map_set(map, &METER_ADDRESS, -1), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_map_set(map, &METER_U_L1, 230), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_map_set_float(map, &METER_ADDRESS, 1), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_map_set_text(map, &METER_ADDRESS, ""), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_map_get(map, &HOSTILE_OUTPUTS, &counts), MBRTU_ERROR_VALUE);
    EQUAL(mbrtu_map_get(NULL, &METER_ADDRESS, &counts), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_get(map, NULL, &counts), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_get(map, &METER_ADDRESS, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_get_float(map, &METER_U_L1, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_set_text(map, &METER_TAG, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_registers(map, &METER_TAG, NULL), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_touches(NULL, &METER_TAG), MBRTU_ERROR_NULL);
    EQUAL(meter_init(NULL), MBRTU_ERROR_NULL);
    map = unit.context = calloc(1, sizeof *map);
    EQUAL(mbrtu_map_get(map, &METER_ADDRESS, &counts), MBRTU_ERROR_STATE);
    EXCHANGE(&slave, "01 03 00 00 00 01", "01 83 04");
}

static void orders_and_bits(void) {
    hostile_device *device = NEW(hostile_device);
    mbrtu_map *map = unit.context = &device->map;
    int64_t counts;
    OK(hostile_init(device));
    OK(mbrtu_map_set(map, &HOSTILE_OPTION, (int64_t)(UINT64_MAX - 1)));
    OK(mbrtu_map_set(map, &HOSTILE_A_B_1, -2));
    EXCHANGE(&slave, "01 04 00 01 00 08", "01 04 10 FF FF FF FF FF FF FF FE FE FF FF FF FF FF FF FF");
    OK(mbrtu_map_set(map, &HOSTILE_CLOCK, 23));
    EXCHANGE(&slave, "01 03 00 0F 00 01", "01 03 02 23 00");
    OK(mbrtu_map_get(map, &HOSTILE_RATIO, &counts));
    EQUAL(counts, 0x3FB999999999999A);
    OK(mbrtu_map_set(map, &HOSTILE_RATIO, (int64_t)0xBFF0000000000000u));
    EXCHANGE(&slave, "01 03 00 09 00 04", "01 03 08 BF F0 00 00 00 00 00 00");
    OK(mbrtu_map_set(map, &HOSTILE_1ST, 5));
    EXCHANGE(&slave, "01 04 00 0B 00 01", "01 04 02 00 05");
    EXCHANGE(&slave, "01 04 00 0B 00 01", "01 04 02 00 00");
}

static void wrong_layouts(void) {
    mbrtu_span block = {MBRTU_HOLDING, 0, 4};
    mbrtu_point point = {{MBRTU_HOLDING, 0, 2}, 0, 0, 0, 0};
    mbrtu_row row = {&point, NULL, 2, 1};
    mbrtu_layout layout = {&block, 1, NULL, 0, &row, 1, NULL, 0, 125};
    mbrtu_map *map = NEW(mbrtu_map);
    mbrtu_rule *rule = NEW(mbrtu_rule);
    uint16_t *words = malloc(8);
    OK(mbrtu_map_init(map, &layout, rule, 1, words, 4));
    words[0] = 7;
    EQUAL(mbrtu_map_init(map, &layout, rule, 1, words, 3), MBRTU_ERROR_LENGTH);
    EQUAL(mbrtu_map_init(map, &layout, rule, 0, words, 4), MBRTU_ERROR_LENGTH);
    EQUAL(mbrtu_map_init(map, NULL, rule, 1, words, 4), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_init(map, &layout, NULL, 1, words, 4), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_init(map, &layout, rule, 1, NULL, 4), MBRTU_ERROR_NULL);
    EQUAL(mbrtu_map_init(NULL, &layout, rule, 1, words, 4), MBRTU_ERROR_NULL);
    uint8_t *fields[] = {&block.table, &point.kind, &point.order, &point.bits, &row.access};
    for (int i = 0; i < 5; i++) {
        *fields[i] ^= 0x40;
        EQUAL(mbrtu_map_init(map, &layout, rule, 1, words, 4), MBRTU_ERROR_VALUE);
        *fields[i] ^= 0x40;
    }
    EQUAL(words[0], 7);
}

int main(void) {
    OK(mbrtu_slave_init(&slave, &(mbrtu_line){.character_us = MBRTU_CHARACTER_US(19200, 11)}, &unit));
    meter();
    orders_and_bits();
    wrong_layouts();
    return 0;
}
