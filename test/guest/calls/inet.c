// TCP and UDP on the loopback.
#include "calls.h"

#include <arpa/inet.h>

static char text[70000];

static void connect_pair(int listener, int *client, int *server)
{
	*client = socket(AF_INET, SOCK_STREAM, 0);
	connect_to(*client, listener);
	*server = accept(listener, NULL, NULL);
}

static void names(void)
{
	int listener = bound_to_loopback(SOCK_STREAM), client = socket(AF_INET, SOCK_STREAM, IPPROTO_TCP);
	struct sockaddr_in address = name_of(listener), peer;
	socklen_t length = sizeof(peer);

	OPENS(socket(AF_INET, SOCK_STREAM, IPPROTO_UDP));
	OPENS(socket(AF_INET, SOCK_STREAM | 0x100, 0));
	SHOW(address.sin_port != 0);
	SHOW(bind(listener, (struct sockaddr *)&address, sizeof(address)));
	SHOW(bind(client, (struct sockaddr *)&address, sizeof(address)));
	SHOW(bind(client, (struct sockaddr *)&address, 8));
	SHOW(bind(client, (struct sockaddr *)8, sizeof(address)));
	SHOW(bind(1, (struct sockaddr *)&address, sizeof(address)) < 0);
	SHOW(getpeername(client, (struct sockaddr *)&peer, &length));
	SHOW(read(client, text, 1));
	SHOW(send(client, "x", 1, MSG_NOSIGNAL));
	show_poll("new", client, 0);
	SHOW(accept(listener, NULL, NULL));
	SHOW(connect_to(client, listener));

	SHOW(listen(listener, 5));
	SHOW(option(listener, SOL_SOCKET, SO_ACCEPTCONN));
	show_poll("listening", listener, 0);
	SHOW(connect_to(client, listener));
	SHOW(connect_to(client, listener));
	show_poll("called", listener, POLLIN);
	int server = accept4(listener, (struct sockaddr *)&peer, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
	printf("from %s, %u bytes\n", inet_ntoa(peer.sin_addr), length);
	SHOW(peer.sin_port == name_of(client).sin_port && name_of(server).sin_port == address.sin_port);
	SHOW(fcntl(server, F_GETFD));
	SHOW(read(server, text, 1));
	SHOW(lseek(server, 0, SEEK_SET));
	SHOW(listen(server, 1));
	SHOW(option(server, SOL_SOCKET, SO_TYPE) == SOCK_STREAM && option(server, SOL_SOCKET, SO_DOMAIN) == AF_INET);
	SHOW(set_option(server, IPPROTO_TCP, TCP_NODELAY, 7));
	SHOW(option(server, IPPROTO_TCP, TCP_NODELAY));
	SHOW(set_option(server, SOL_SOCKET, 999, 1));
}

static void reuse(void)
{
	int first = socket(AF_INET, SOCK_STREAM, 0), second = socket(AF_INET, SOCK_STREAM, 0), client, server;
	struct sockaddr_in address = { AF_INET, 0, { htonl(INADDR_LOOPBACK) } };

	set_option(first, SOL_SOCKET, SO_REUSEADDR, 1);
	set_option(second, SOL_SOCKET, SO_REUSEADDR, 1);
	bind(first, (struct sockaddr *)&address, sizeof(address));
	listen(first, 1);
	address = name_of(first);
	connect_pair(first, &client, &server);
	SHOW(bind(second, (struct sockaddr *)&address, sizeof(address)));
	close(first);
	SHOW(bind(second, (struct sockaddr *)&address, sizeof(address)));
	SHOW(listen(second, 1));
}

static void streams(void)
{
	int listener = bound_to_loopback(SOCK_STREAM), client, server, waiting;

	listen(listener, 5);
	connect_pair(listener, &client, &server);
	SHOW(writev(client, (struct iovec[]){ { "one ", 4 }, { "", 0 }, { "two three", 9 } }, 3));
	show_poll("written to", server, POLLIN);
	SHOW(ioctl(server, FIONREAD, &waiting) + waiting);
	SHOW(recv(server, text, 3, MSG_PEEK));
	SHOW(readv(server, (struct iovec[]){ { text, 2 }, { text + 2, 6 } }, 2));
	SHOW(shutdown(client, SHUT_WR));
	show_poll("half closed", server, POLLRDHUP);
	SHOW(recv(server, text + 8, 100, MSG_WAITALL));
	puts(text);
	SHOW(read(server, text, 1));
	IN_CHILD("writing after shutdown", write(client, "x", 1));
	SHOW(write(server, "back", 4));
	close(server);
	show_poll("closed both ways", client, POLLHUP);
	SHOW(read(client, text, 100));

	connect_pair(listener, &client, &server);
	close(server);
	show_poll("peer closed", client, POLLRDHUP);
	SHOW(send(client, "lost", 4, MSG_NOSIGNAL));
	poll(&(struct pollfd){ client }, 1, -1);
	SHOW(send(client, "lost", 4, MSG_NOSIGNAL));

	connect_pair(listener, &client, &server);
	write(client, "unread", 6);
	show_poll("unread", server, POLLIN);
	close(server);
	show_poll("reset", client, POLLHUP);
	SHOW(read(client, text, 1));
	SHOW(read(client, text, 1));

	connect_pair(listener, &client, &server);
	SHOW(setsockopt(server, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ 0, 20000 }, sizeof(struct timeval)));
	SHOW(read(server, text, 1));

	client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
	SHOW(connect_to(client, listener));
	show_poll("connected later", client, POLLOUT);
	SHOW(option(client, SOL_SOCKET, SO_ERROR));
	show_poll("queued", listener, POLLIN);
	close(listener);
	show_poll("never accepted", client, POLLHUP);
	SHOW(read(client, text, 1));

	client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
	SHOW(connect_to(client, bound_to_loopback(SOCK_STREAM)));
	show_poll("refused later", client, POLLOUT);
	puts(strerrorname_np(option(client, SOL_SOCKET, SO_ERROR)));
}

static void datagrams(void)
{
	int a = socket(AF_INET, SOCK_DGRAM, 0), b = bound_to_loopback(SOCK_DGRAM), c = bound_to_loopback(SOCK_DGRAM);
	struct sockaddr_in to = name_of(b), from;

	SHOW(write(a, "x", 1));
	SHOW(listen(b, 1));
	SHOW(recv(b, text, 1, MSG_DONTWAIT));
	for (int length = 0; length <= 10; length += 5)
		SHOW(sendto(a, "0123456789", length, 0, (struct sockaddr *)&to, sizeof(to)));
	SHOW(recvfrom(b, text, 100, 0, (struct sockaddr *)&from, &(socklen_t){ sizeof(from) }));
	printf("from %s, the sender's port: %d\n", inet_ntoa(from.sin_addr), from.sin_port == name_of(a).sin_port);
	SHOW(read(b, text, 2));
	SHOW(recv(b, text, 2, MSG_TRUNC | MSG_PEEK));
	SHOW(read(b, text, 100));

	SHOW(connect_to(a, b));
	SHOW(write(a, text, 65508));
	SHOW(write(a, text, 65507));
	SHOW(read(b, text, sizeof(text)));
	SHOW(connect_to(b, c));
	SHOW(write(a, "unwanted", 8));
	show_poll("refused", a, POLLERR);
	SHOW(read(a, text, 1));
}

int main(void)
{
	names();
	reuse();
	streams();
	datagrams();
}
