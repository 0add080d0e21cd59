// A server with an edge-triggered epoll, and clients in threads of another process, on the loopback. Each sends more
// than the buffers hold, and checks what comes back.
#include "calls.h"

#define CLIENTS 4
#define LENGTH 300000

static int listener;

static char byte_at(long client, long offset)
{
	return offset * (client + 3) >> 3;
}

static void *send_all(void *argument)
{
	long fd = (long)argument / CLIENTS, client = (long)argument % CLIENTS;
	char *bytes = malloc(LENGTH);

	for (long i = 0; i < LENGTH; i += 97)
		bytes[i] = byte_at(client, i);
	write(fd, bytes, 1);
	write(fd, bytes + 1, LENGTH - 1);
	shutdown(fd, SHUT_WR);
	return NULL;
}

static void *client_main(void *argument)
{
	long client = (long)argument, fd = socket(AF_INET, SOCK_STREAM, 0), wrong = 0;
	char *bytes = malloc(LENGTH + 1);

	connect_to(fd, listener);
	pthread_t sender = start(send_all, fd * CLIENTS + client);
	long length = recv(fd, bytes, LENGTH + 1, MSG_WAITALL);
	for (long i = 0; i < length; i += 97)
		wrong += bytes[i] != byte_at(client, i);
	join(sender);
	return (void *)(wrong ? -wrong : length);
}

struct connection {
	int fd, start, end;
	char buffer[20000];
};

// Goes on until it would have to wait. Returns whether the connection is over.
static int echo(struct connection *c)
{
	for (int count;; c->start += count) {
		if (c->start == c->end) {
			if ((count = read(c->fd, c->buffer, sizeof(c->buffer))) <= 0)
				return count == 0 && close(c->fd) == 0;
			c->start = 0;
			c->end = count;
		}
		if ((count = write(c->fd, c->buffer + c->start, c->end - c->start)) < 0)
			return 0;
	}
}

static void serve(void)
{
	int epoll = epoll_create1(0);
	struct epoll_event event = { EPOLLIN | EPOLLET };

	epoll_ctl(epoll, EPOLL_CTL_ADD, listener, &event);
	for (int served = 0; served < CLIENTS && epoll_wait(epoll, &event, 1, -1) == 1;) {
		if (event.data.ptr) {
			served += echo(event.data.ptr);
			continue;
		}
		for (int fd; (fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK)) >= 0;) {
			struct connection *c = calloc(1, sizeof(*c));

			c->fd = fd;
			event = (struct epoll_event){ EPOLLIN | EPOLLOUT | EPOLLET, { c } };
			epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event);
		}
	}
}

int main(void)
{
	pthread_t clients[CLIENTS];

	listener = bound_to_loopback(SOCK_STREAM | SOCK_NONBLOCK);
	SHOW(listen(listener, CLIENTS));
	pid_t server = fork();
	if (server == 0) {
		serve();
		_exit(0);
	}
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = start(client_main, i);
	for (int i = 0; i < CLIENTS; i++)
		SHOW(join(clients[i]));
	reap("the server", server);
}
