/* libmodbus over TCP on loopback. With no argument it is a server that prints its port, and serves
 * one client after another. With a port it is a client that reads and writes every table. */

#include <arpa/inet.h>
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 2048, ROUNDS = 20, PATIENCE_SECONDS = 30 };

static int fail(void) {
    fprintf(stderr, "libmodbus: %s\n", modbus_strerror(errno));
    return 1;
}

static int serve(modbus_t *link) {
    modbus_mapping_t *tables = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    int listener = modbus_tcp_listen(link, 8);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    if (!tables || listener < 0 || getsockname(listener, (struct sockaddr *)&address, &size) < 0) {
        return fail();
    }
    printf("listening on %d\n", ntohs(address.sin_port));
    fflush(stdout);

    while (modbus_tcp_accept(link, &listener) >= 0) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        for (int length; (length = modbus_receive(link, request)) > 0;) {
            modbus_reply(link, request, length, tables);
        }
        modbus_close(link);
    }
    return fail();
}

static int ask(modbus_t *link) {
    uint16_t words[MODBUS_MAX_READ_REGISTERS];
    uint8_t bits[ROUNDS];
    if (modbus_set_slave(link, 1) < 0 || modbus_connect(link) < 0) {
        return fail();
    }
    for (int count = 1; count <= ROUNDS; count++) {
        if (modbus_read_input_registers(link, count, 6 * count, words) < 0 ||
            modbus_write_registers(link, count, 6 * count, words) < 0 ||
            modbus_write_register(link, count, 257 * count) < 0 ||
            modbus_read_registers(link, 0, count, words) < 0 ||
            modbus_read_input_bits(link, 0, count, bits) < 0 ||
            modbus_write_bits(link, 0, count, bits) < 0) {
            return fail();
        }
    }
    return 0;
}

int main(int argc, char **argv) {
    modbus_t *link = modbus_new_tcp("127.0.0.1", argc == 2 ? atoi(argv[1]) : 0);
    if (!link) {
        return fail();
    }
    modbus_set_response_timeout(link, PATIENCE_SECONDS, 0);
    modbus_set_byte_timeout(link, PATIENCE_SECONDS, 0);
    return argc == 2 ? ask(link) : serve(link);
}
