/* Serves the map argv[1] as Modbus TCP on standard input and output. It is C++ too. */

#include <stdio.h>
#include <string.h>

#include "mbrtu.h"

#include "hostile.h"
#include "limited.h"
#include "meter.h"
#include "pr112.h"
#include "pr122vf.h"
#include "pr223ds.h"
#include "ref601.h"
#include "tpcm.h"

#define OFFER(name)                                                                 \
    static name##_device name;                                                      \
    if (argc == 2 && !strcmp(argv[1], #name) && name##_init(&name) == MBRTU_OK) {   \
        unit.context = &name.map;                                                   \
    }

static mbrtu_unit unit;
static mbrtu_tcp tcp;

int main(int argc, char **argv) {
    OFFER(hostile) OFFER(limited) OFFER(meter)
    OFFER(pr112) OFFER(pr122vf) OFFER(pr223ds) OFFER(ref601) OFFER(tpcm)
    unit.address = 1;
    unit.read = mbrtu_map_read;
    unit.write = mbrtu_map_write;
    if (!unit.context || mbrtu_tcp_init(&tcp, &unit) != MBRTU_OK) {
        return 1;
    }
    for (int got; (got = getchar()) != EOF;) {
        const uint8_t byte = (uint8_t)got, *reply;
        mbrtu_tcp_receive(&tcp, 0, &byte, 1);
        int len = mbrtu_tcp_poll(&tcp, 0, &reply);
        if (len > 0) {
            fwrite(reply, 1, (size_t)len, stdout);
            mbrtu_tcp_sent(&tcp);
        }
    }
    return 0;
}
