/* Preloaded into a program, this gives a pty the RTS line and the RS-485 mode that it lacks.
 * It reports their use, and each write to a terminal, on standard error. Its habits:
 *
 * SHIM_MODE     the flags and the two delays that the board's description has set up
 * SHIM_FORGETS  switching the mode off clears all of it, as in newer kernels
 * SHIM_BAUD     the speed that the driver takes, whatever it is asked for
 * SHIM_STUCK    what is written stays in the queue until it is thrown away */

#define _GNU_SOURCE
#include <asm/termios.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static struct serial_rs485 mode;
static int queued;

__attribute__((constructor)) static void boot(void) {
    if (getenv("SHIM_MODE")) {
        sscanf(getenv("SHIM_MODE"), "%x %u %u", &mode.flags, &mode.delay_rts_before_send,
               &mode.delay_rts_after_send);
    }
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    if ((request == TIOCMBIS || request == TIOCMBIC) && *(int *)argument == TIOCM_RTS) {
        /* While the mode is on, the kernel ignores this and reports success. */
        if (!(mode.flags & SER_RS485_ENABLED)) {
            fprintf(stderr, "shim: rts %d\n", request == TIOCMBIS);
        }
    } else if (request == TIOCGRS485) {
        *(struct serial_rs485 *)argument = mode;
    } else if (request == TIOCSRS485) {
        mode = *(struct serial_rs485 *)argument;
        if (getenv("SHIM_FORGETS") && !(mode.flags & SER_RS485_ENABLED)) {
            mode = (struct serial_rs485){0};
        }
        fprintf(stderr, "shim: mode %02x %u %u\n", mode.flags, mode.delay_rts_before_send,
                mode.delay_rts_after_send);
    } else if (request == TIOCOUTQ) {
        *(int *)argument = queued;
    } else if ((request == TCSETS2 || request == TCSETSW2) && getenv("SHIM_BAUD")) {
        struct termios2 settings = *(struct termios2 *)argument;
        settings.c_cflag = (settings.c_cflag & ~(CBAUD | CIBAUD)) | BOTHER;
        settings.c_ispeed = settings.c_ospeed = atoi(getenv("SHIM_BAUD"));
        return syscall(SYS_ioctl, fd, request, &settings);
    } else {
        return syscall(SYS_ioctl, fd, request, argument);
    }
    return 0;
}

ssize_t write(int fd, const void *bytes, size_t count) {
    if (fd > STDERR_FILENO && isatty(fd)) {
        fprintf(stderr, "shim: frame\n");
        if (getenv("SHIM_STUCK")) {
            queued += count;
            return count;
        }
    }
    return syscall(SYS_write, fd, bytes, count);
}

int tcdrain(int fd) {
    while (queued > 0) {
        pause();
    }
    return 0;
}

int tcflush(int fd, int queue) {
    if (queued > 0 && queue != TCIFLUSH) {
        fprintf(stderr, "shim: discard\n");
        queued = 0;
    }
    return 0;
}
