// Like the programs in ../programs, these print what they observe. What they print is the same on every architecture,
// so the host's own Linux can be the witness for both guests. They reach no socket but those that they have made.
#pragma once

#include "../programs/check.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>

// For a call that gives a descriptor, whose number is of no interest.
#define OPENS(expression) (errno = 0, show_result(#expression, (expression) < 0 ? -1 : 0))

// Waits for some events, and prints all that there are.
static inline void show_poll(const char *what, int fd, int awaited)
{
	struct pollfd entry = { fd, awaited };

	if (awaited)
		poll(&entry, 1, -1);
	entry.events = POLLIN | POLLOUT | POLLRDHUP;
	poll(&entry, 1, 0);
	printf("%s:%s%s%s%s%s\n", what, entry.revents & POLLIN ? " in" : "", entry.revents & POLLOUT ? " out" : "",
	       entry.revents & POLLRDHUP ? " rdhup" : "", entry.revents & POLLHUP ? " hup" : "",
	       entry.revents & POLLERR ? " err" : "");
}

static inline int option(int fd, int level, int name)
{
	int value;

	return getsockopt(fd, level, name, &value, &(socklen_t){ sizeof(value) }) < 0 ? -1 : value;
}

static inline int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

static inline struct sockaddr_in name_of(int fd)
{
	struct sockaddr_in address;

	getsockname(fd, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
	return address;
}

static inline int bound_to_loopback(int type)
{
	struct sockaddr_in address = { AF_INET, 0, { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, type, 0);

	bind(fd, (struct sockaddr *)&address, sizeof(address));
	return fd;
}

// Connects a socket to wherever another is bound.
static inline int connect_to(int fd, int other)
{
	struct sockaddr_storage address;
	socklen_t length = sizeof(address);

	getsockname(other, (struct sockaddr *)&address, &length);
	return connect(fd, (struct sockaddr *)&address, length);
}

static inline pthread_t start(void *(*body)(void *), long argument)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, body, (void *)argument))
		abort();
	return thread;
}

static inline long join(pthread_t thread)
{
	void *result;

	pthread_join(thread, &result);
	return (long)result;
}
