/* A Modbus TCP slave for Linux or macOS, with 100 holding registers: tcp_slave [PORT]
 * It listens on the loopback address, and serves one client at a time. */

#define _POSIX_C_SOURCE 200809L

#include <arpa/inet.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "mbrtu.h"

static uint16_t holding[100] = {230, 50};
static mbrtu_arrays arrays = {.holding = {.values = holding, .count = 100}};
static const mbrtu_unit unit = {
    .address = 1, .read = mbrtu_arrays_read, .write = mbrtu_arrays_write, .context = &arrays};

static uint32_t micros(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

/* Returns when the connection is over. */
static void serve(int client) {
    mbrtu_tcp tcp;
    uint8_t bytes[512];
    ssize_t filled = 0, taken = 0;
    mbrtu_tcp_init(&tcp, &unit);
    for (;;) {
        int wait = mbrtu_tcp_poll_in(&tcp, micros());
        struct pollfd input = {.fd = client, .events = POLLIN};
        if (taken == filled && poll(&input, 1, wait == MBRTU_NEVER ? -1 : wait / 1000 + 1) > 0) {
            taken = 0;
            if ((filled = read(client, bytes, sizeof bytes)) <= 0) {
                return;
            }
        }
        taken += mbrtu_tcp_receive(&tcp, micros(), bytes + taken, (size_t)(filled - taken));

        const uint8_t *reply;
        int len = mbrtu_tcp_poll(&tcp, micros(), &reply);
        if (len < 0 || (len > 0 && write(client, reply, (size_t)len) != len)) {
            return;
        }
        mbrtu_tcp_sent(&tcp);
    }
}

int main(int argc, char **argv) {
    struct sockaddr_in at = {.sin_family = AF_INET};
    socklen_t size = sizeof at;
    at.sin_addr.s_addr = inet_addr("127.0.0.1");
    at.sin_port = htons((uint16_t)(argc > 1 ? atoi(argv[1]) : 5020));
    int listener = socket(AF_INET, SOCK_STREAM, 0), reuse = 1;
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof reuse);
    if (bind(listener, (struct sockaddr *)&at, size) || listen(listener, 4) ||
        getsockname(listener, (struct sockaddr *)&at, &size)) {
        perror("cannot listen");
        return 1;
    }
    signal(SIGPIPE, SIG_IGN);
    printf("listening on 127.0.0.1:%d\n", ntohs(at.sin_port));
    fflush(stdout);
    for (;;) {
        int client = accept(listener, NULL, NULL);
        if (client >= 0) {
            serve(client);
            close(client);
        }
    }
}
