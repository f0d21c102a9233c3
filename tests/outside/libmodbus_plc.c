/* A PLC on libmodbus: unit 1, with 2000 addresses in each table, and 8N1 on a serial port.
 *
 * Usage: libmodbus_plc tcp PORT | rtu PATH
 *
 * It prints "ready" and its port or path. Then it answers each line of its input with one line:
 * "set TABLE ADDRESS NUMBER" with "ok", and "get TABLE ADDRESS" with the number.
 */

#include <arpa/inet.h>
#include <errno.h>
#include <modbus.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { UNIT = 1, ADDRESSES = 2000 };
enum { COMMANDS, LISTENER, MASTER, WATCHED };

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
        exit(EXIT_FAILURE);
    }
}

static int is(const char *word, const char *other)
{
    return strcmp(word, other) == 0;
}

/* The script waits for each answer, so no second line can hide from poll in the input's buffer. */
static void obey(modbus_mapping_t *memory)
{
    char line[80], verb[16], table[16];
    int address, number;
    if (fgets(line, sizeof line, stdin) == NULL) {
        exit(EXIT_SUCCESS);
    }
    const int words = sscanf(line, "%15s %15s %d %i", verb, table, &address, &number);
    require(words >= 3 && address >= 0 && address < ADDRESSES, line);
    uint8_t *bits = is(table, "coil")       ? memory->tab_bits
                    : is(table, "discrete") ? memory->tab_input_bits
                                            : NULL;
    uint16_t *registers = is(table, "holding") ? memory->tab_registers
                          : is(table, "input") ? memory->tab_input_registers
                                               : NULL;
    require(bits != NULL || registers != NULL, line);
    if (is(verb, "get")) {
        printf("%d\n", bits != NULL ? bits[address] : registers[address]);
        return;
    }
    require(is(verb, "set") && words == 4, line);
    if (bits != NULL) {
        bits[address] = number;
    } else {
        registers[address] = number;
    }
    puts("ok");
}

static int listen_on_tcp(modbus_t *context)
{
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    const int listener = modbus_tcp_listen(context, 1);
    require(listener >= 0, "listen");
    require(getsockname(listener, (struct sockaddr *)&address, &size) == 0, "getsockname");
    printf("ready %d\n", ntohs(address.sin_port));
    return listener;
}

static int open_serial_port(modbus_t *context, const char *path)
{
    require(modbus_set_slave(context, UNIT) == 0 && modbus_connect(context) == 0, path);
    /* A pseudo-terminal keeps the requests that came while it was closed. A real port does not. */
    require(modbus_flush(context) >= 0, "flush");
    printf("ready %s\n", path);
    return modbus_get_socket(context);
}

static int answer(modbus_t *context, modbus_mapping_t *memory)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    const int length = modbus_receive(context, request);
    return length > 0 ? modbus_reply(context, request, length, memory) : length;
}

int main(int argc, char **argv)
{
    require(argc == 3 && (is(argv[1], "tcp") || is(argv[1], "rtu")), "usage: tcp PORT | rtu PATH");
    setlinebuf(stdout);
    const int is_tcp = is(argv[1], "tcp");
    modbus_t *context = is_tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2]))
                               : modbus_new_rtu(argv[2], 19200, 'N', 8, 1);
    modbus_mapping_t *memory = modbus_mapping_new(ADDRESSES, ADDRESSES, ADDRESSES, ADDRESSES);
    require(context != NULL && memory != NULL, "allocation");
    int listener = is_tcp ? listen_on_tcp(context) : -1;
    int master = is_tcp ? -1 : open_serial_port(context, argv[2]);

    for (;;) {
        struct pollfd watched[WATCHED] = {
            [COMMANDS] = {.fd = STDIN_FILENO, .events = POLLIN},
            [LISTENER] = {.fd = master < 0 ? listener : -1, .events = POLLIN},
            [MASTER] = {.fd = master, .events = POLLIN},
        };
        require(poll(watched, WATCHED, -1) > 0, "poll");
        if (watched[COMMANDS].revents) {
            obey(memory);
        }
        if (watched[LISTENER].revents) {
            master = modbus_tcp_accept(context, &listener);
            require(master >= 0, "accept");
        }
        if (watched[MASTER].revents && answer(context, memory) < 0 && is_tcp) {
            modbus_close(context);
            master = -1;
        }
    }
}
