/* A plain Modbus TCP server on libmodbus: one thread, epoll and NODELAY, and no sign to drive. */

#include <arpa/inet.h>
#include <errno.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { REGISTERS = 1000, BACKLOG = 128, EVENTS = 64 };

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
        exit(EXIT_FAILURE);
    }
}

static void watch(int poller, int descriptor)
{
    struct epoll_event event = {.events = EPOLLIN, .data.fd = descriptor};
    require(epoll_ctl(poller, EPOLL_CTL_ADD, descriptor, &event) == 0, "epoll_ctl");
}

static void admit(int poller, int listener)
{
    const int on = 1;
    const int client = accept(listener, NULL, NULL);
    require(client >= 0, "accept");
    require(setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0, "TCP_NODELAY");
    watch(poller, client);
}

static void answer(modbus_t *context, modbus_mapping_t *registers, int client)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_set_socket(context, client);
    const int length = modbus_receive(context, request);
    if (length < 0 || (length > 0 && modbus_reply(context, request, length, registers) < 0)) {
        close(client);
    }
}

int main(void)
{
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, REGISTERS, 0);
    require(context != NULL && registers != NULL, "allocation");
    const int listener = modbus_tcp_listen(context, BACKLOG);
    require(listener >= 0, "listen");
    const int poller = epoll_create1(0);
    require(poller >= 0, "epoll_create1");
    watch(poller, listener);

    struct sockaddr_in address;
    socklen_t size = sizeof address;
    require(getsockname(listener, (struct sockaddr *)&address, &size) == 0, "getsockname");
    fprintf(stderr, "listening on 127.0.0.1:%d\n", ntohs(address.sin_port));

    for (;;) {
        struct epoll_event events[EVENTS];
        const int count = epoll_wait(poller, events, EVENTS, -1);
        require(count >= 0 || errno == EINTR, "epoll_wait");
        for (int i = 0; i < count; i++) {
            if (events[i].data.fd == listener) {
                admit(poller, listener);
            } else {
                answer(context, registers, events[i].data.fd);
            }
        }
    }
}
