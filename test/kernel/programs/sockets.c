// What the host cannot be a witness to, because this kernel differs from Linux on purpose: sockets differences
// And threads that do anything at all to a few shared descriptors:                          sockets storm SEED ROUNDS
#include "common.h"

#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <sys/un.h>
#include <sys/xattr.h>

#define SHOW(call) printf("%s: %s\n", #call, (call) < 0 ? strerrorname_np(errno) : "ok")
#define THREADS 4
#define FIRST_FD 3
#define FDS 12

static int pass(int through, int fd)
{
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(int))];
	} control = { { CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS } };

	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	struct msghdr message = { NULL, 0, &(struct iovec){ "x", 1 }, 1, &control, sizeof(control) };
	return sendmsg(through, &message, 0);
}

static void differences(void)
{
	struct sockaddr_in not_ours = { AF_INET, 0, { htonl(0x0a000001) } };
	struct addrinfo *found;
	int a[2], b[2];

	SHOW(socket(AF_INET6, SOCK_STREAM, 0));
	SHOW(socket(AF_INET, SOCK_RAW, IPPROTO_ICMP));
	SHOW(bind(socket(AF_INET, SOCK_DGRAM, 0), (struct sockaddr *)&not_ours, sizeof(not_ours)));
	if (getaddrinfo("localhost", NULL, NULL, &found) == 0)
		printf("localhost: %x\n", ntohl(((struct sockaddr_in *)found->ai_addr)->sin_addr.s_addr));
	socketpair(AF_UNIX, SOCK_STREAM, 0, a);
	socketpair(AF_UNIX, SOCK_STREAM, 0, b);
	SHOW(pass(a[0], a[1]));
	SHOW(pass(a[0], b[1]));
	SHOW(pass(b[0], a[1]));
	SHOW(getxattr("/etc/motd", "user.a", NULL, 0));
	SHOW(lsetxattr("/etc/none", "user.a", "", 0, 0));
	SHOW(flistxattr(0, NULL, 0));
}

static long rounds, successes;
static char buffer[100000];

static long anything(unsigned int *seed)
{
	int fd = FIRST_FD + rand_r(seed) % FDS, other = FIRST_FD + rand_r(seed) % FDS, n = rand_r(seed), ends[2];
	int type = (int[]){ SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET }[n % 3] | SOCK_NONBLOCK;
	struct sockaddr_un address = { AF_UNIX };
	socklen_t length = sizeof(address);
	struct epoll_event events[2] = { { n } };
	char control[64];
	struct msghdr message = { NULL, 0, &(struct iovec){ buffer, 9 }, 1, control, sizeof(control) };

	switch (rand_r(seed) % 24) {
	case 0:
		return socket(n & 8 ? AF_UNIX : AF_INET, type, 0);
	case 1:
		return socketpair(AF_UNIX, type, 0, ends);
	case 2:
		return n % 3 == 0 ? epoll_create1(0) :
		       n % 3 == 1 ? eventfd(1, EFD_NONBLOCK) : timerfd_create(1, TFD_NONBLOCK);
	case 3:
		return open("/etc/motd", O_RDWR);
	case 4 ... 6:
		return close(fd) + syscall(SYS_close_range, FIRST_FD + FDS, ~0U, 0);
	case 7:
		return bind(fd, (struct sockaddr *)&address, sizeof(sa_family_t)), listen(fd, n % 3);
	case 8 ... 10:
		return getsockname(other, (struct sockaddr *)&address, &length) ?:
		       connect(fd, (struct sockaddr *)&address, length);
	case 11:
		return accept4(fd, NULL, NULL, SOCK_NONBLOCK);
	case 12 ... 13:
		return send(fd, buffer, n % sizeof(buffer) >> n % 16, 0);
	case 14:
		return read(fd, buffer, n % sizeof(buffer));
	case 15 ... 16:
		return pass(fd, other);
	case 17:
		return recvmsg(fd, &message, 0);
	case 18:
		return n % 4 ? poll(&(struct pollfd){ fd, POLLIN | POLLOUT }, 1, 0) : shutdown(fd, n % 3);
	case 19 ... 20:
		return epoll_ctl(fd, 1 + n % 4 % 3, other, events);
	case 21:
		return epoll_wait(fd, events, 2, 0);
	case 22:
		return timerfd_settime(fd, 0, &(struct itimerspec){ { 0, n % 9999 }, { 0, n % 99999 } }, NULL);
	default:
		return n & 8 ? flock(fd, LOCK_EX | LOCK_NB) :
			       fcntl(fd, F_OFD_SETLK, &(struct flock){ F_RDLCK, 0, n % 9, 2 });
	}
}

static void *storm(void *seed)
{
	for (long i = 0; i < rounds; i++) {
		unsigned int state = (long)seed * 1000003 + i * 7919;

		__atomic_add_fetch(&successes, anything(&state) >= 0, __ATOMIC_RELAXED);
	}
	return NULL;
}

static void in_child(long seed)
{
	pthread_t threads[THREADS];

	if (fork()) {
		wait(NULL);
		return;
	}
	signal(SIGPIPE, SIG_IGN);
	for (long i = 0; i < THREADS; i++)
		pthread_create(&threads[i], NULL, storm, (void *)(seed * THREADS + i));
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	if (rounds > 0)
		printf("%ld of %ld calls succeeded\n", successes, rounds * THREADS);
	_exit(0);
}

int main(int argc, char **argv)
{
	settle();
	if (argc < 4) {
		differences();
		return 0;
	}
	in_child(0);
	usleep(10000);
	long before = spare_memory();
	rounds = atol(argv[3]);
	in_child(atol(argv[2]));
	usleep(10000);
	printf("%ld bytes leaked\n", before - spare_memory());
}
