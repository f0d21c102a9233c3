/* A plain polling loop on libmodbus: one thread, one request to each server in turn, and no sign.
 *
 * Usage: libmodbus_poller MILLISECONDS REGISTERS PORT...
 */

#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { UNIT = 1, FIRST_PORT = 3, MILLISECOND = 1000000, SECOND = 1000000000 };

struct source {
    modbus_t *context;
    uint16_t registers[MODBUS_MAX_READ_REGISTERS];
};

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
        exit(EXIT_FAILURE);
    }
}

/* libmodbus sets NODELAY itself. */
static modbus_t *connect_to(int port)
{
    modbus_t *context = modbus_new_tcp("127.0.0.1", port);
    require(context != NULL, "allocation");
    require(modbus_set_slave(context, UNIT) == 0, "unit");
    require(modbus_set_response_timeout(context, 1, 0) == 0, "timeout");
    require(modbus_connect(context) == 0, "connect");
    return context;
}

/* The times are absolute, so that a poll's own length does not lower the rate. */
static void sleep_until_next(struct timespec *due, long milliseconds)
{
    const long long nanoseconds = due->tv_nsec + (long long)milliseconds * MILLISECOND;
    due->tv_sec += nanoseconds / SECOND;
    due->tv_nsec = nanoseconds % SECOND;
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, due, NULL) == EINTR) {
    }
}

int main(int argc, char **argv)
{
    if (argc <= FIRST_PORT) {
        fprintf(stderr, "usage: %s MILLISECONDS REGISTERS PORT...\n", argv[0]);
        return EXIT_FAILURE;
    }
    const int every = atoi(argv[1]), length = atoi(argv[2]), count = argc - FIRST_PORT;
    struct source *sources = calloc(count, sizeof *sources);
    require(sources != NULL, "allocation");
    for (int i = 0; i < count; i++) {
        sources[i].context = connect_to(atoi(argv[FIRST_PORT + i]));
    }

    struct timespec due;
    require(clock_gettime(CLOCK_MONOTONIC, &due) == 0, "clock_gettime");
    for (;;) {
        for (struct source *it = sources; it < sources + count; it++) {
            require(modbus_read_registers(it->context, 0, length, it->registers) == length, "read");
        }
        sleep_until_next(&due, every);
    }
}
