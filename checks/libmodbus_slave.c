/* A libmodbus slave at unit 1 on the serial port argv[1]. Its tables start as tables.py says. */

#include <errno.h>
#include <modbus.h>
#include <stdio.h>

enum { SIZE = 2048, PATIENCE_SECONDS = 30 };

static int fail(void) {
    fprintf(stderr, "libmodbus: %s\n", modbus_strerror(errno));
    return 1;
}

int main(int argc, char **argv) {
    modbus_t *bus = modbus_new_rtu(argc == 2 ? argv[1] : "", 19200, 'N', 8, 1);
    modbus_mapping_t *tables = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    if (!bus || !tables || modbus_set_slave(bus, 1) < 0 || modbus_connect(bus) < 0) {
        return fail();
    }
    modbus_set_byte_timeout(bus, PATIENCE_SECONDS, 0);
    for (int address = 0; address < SIZE; address++) {
        tables->tab_bits[address] = address % 3 == 0;
        tables->tab_input_bits[address] = address % 5 == 0;
        tables->tab_input_registers[address] = 1000 + address;
        tables->tab_registers[address] = 40000 + address;
    }
    puts("listening");
    fflush(stdout);

    for (;;) {
        uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
        int length = modbus_receive(bus, request);
        if (length < 0 || (length > 0 && modbus_reply(bus, request, length, tables) < 0)) {
            return fail();
        }
    }
}
