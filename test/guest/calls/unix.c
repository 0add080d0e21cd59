// AF_UNIX: names, the three types, full buffers, and passing descriptors.
#include "calls.h"

static char text[100];

static int bind_path(int fd, const char *path)
{
	struct sockaddr_un address = { AF_UNIX };

	strcpy(address.sun_path, path);
	return bind(fd, (struct sockaddr *)&address, sizeof(address));
}

static int connect_path(int type, const char *path)
{
	struct sockaddr_un address = { AF_UNIX };
	int fd = socket(AF_UNIX, type, 0);

	strcpy(address.sun_path, path);
	return connect(fd, (struct sockaddr *)&address, SUN_LEN(&address)) < 0 ? -1 : fd;
}

static void names(void)
{
	int listener = socket(AF_UNIX, SOCK_STREAM, 0), other = socket(AF_UNIX, SOCK_STREAM, 0);
	struct sockaddr_un address;
	socklen_t length = sizeof(address);
	struct stat status;
	struct ucred peer;

	SHOW(listen(listener, 0));
	SHOW(bind_path(listener, "none/door"));
	SHOW(bind_path(listener, "door"));
	SHOW(bind_path(other, "door"));
	SHOW(stat("door", &status) + status.st_mode);
	SHOW(fstat(listener, &status) + S_ISSOCK(status.st_mode));
	OPENS(open("door", O_RDONLY));
	OPENS(connect_path(SOCK_STREAM, "none"));
	OPENS(connect_path(SOCK_STREAM, "."));
	OPENS(connect_path(SOCK_STREAM, "door"));
	SHOW(listen(listener, 0));
	OPENS(connect_path(SOCK_DGRAM, "door"));
	rename("door", "gate");
	int client = connect_path(SOCK_STREAM, "gate");
	OPENS(connect_path(SOCK_STREAM | SOCK_NONBLOCK, "gate"));
	SHOW(getpeername(client, (struct sockaddr *)&address, &length));
	printf("%s, %u bytes\n", address.sun_path, length);
	SHOW(getsockopt(client, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof(peer) }) + (peer.pid == getpid()));
	SHOW(set_option(client, IPPROTO_TCP, TCP_NODELAY, 1));

	pid_t child = fork();
	if (child == 0)
		_exit(connect_path(SOCK_STREAM, "gate") < 0);
	usleep(20000);
	OPENS(accept(listener, (struct sockaddr *)&address, &length));
	SHOW(length);
	reap("a client that waited for room in the queue", child);
	close(listener);
	OPENS(connect_path(SOCK_STREAM, "gate"));

	SHOW(bind(other, (struct sockaddr *)&(struct sockaddr_un){ AF_UNIX }, sizeof(sa_family_t)));
	length = sizeof(address);
	SHOW(getsockname(other, (struct sockaddr *)&address, &length) + length);
	listen(other, 1);
	SHOW(connect_to(socket(AF_UNIX, SOCK_STREAM, 0), other));
	SHOW(bind(socket(AF_UNIX, SOCK_STREAM, 0), (struct sockaddr *)&address, length));
}

static void pair(const char *name, int type)
{
	int ends[2];
	long sent = 0, received = 0, count;

	puts(name);
	SHOW(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends));
	write(ends[0], "abc", 3);
	write(ends[0], "", 0);
	write(ends[0], "defg", 4);
	for (int i = 0; i < 4; i++)
		SHOW(read(ends[1], text, i == 0 ? 2 : 100));

	while ((count = write(ends[0], text, 100)) > 0)
		sent += count;
	SHOW(write(ends[0], text, 100));
	show_poll("full", ends[0], 0);
	while ((count = read(ends[1], text, 100)) > 0)
		received += count;
	SHOW(sent == received);
	show_poll("drained", ends[0], POLLOUT);

	write(ends[1], "last", 4);
	close(ends[1]);
	show_poll("peer closed", ends[0], 0);
	SHOW(read(ends[0], text, 100));
	SHOW(read(ends[0], text, 100));
	IN_CHILD("writing", SHOW(write(ends[0], "x", 1)));
}

static void datagrams(void)
{
	int a = socket(AF_UNIX, SOCK_DGRAM, 0), b = socket(AF_UNIX, SOCK_DGRAM, 0);
	struct sockaddr_un to = { AF_UNIX, "b" }, from;
	socklen_t length = sizeof(from);

	bind_path(b, "b");
	SHOW(write(a, "x", 1));
	SHOW(sendto(a, "x", 1, 0, (struct sockaddr *)&to, sizeof(to)));
	SHOW(recvfrom(b, text, 9, 0, (struct sockaddr *)&from, &length) + 100 * length);
	bind_path(a, "a");

	pid_t child = fork();
	for (int i = 0; child == 0 && i < 1200; i++)
		sendto(a, &i, sizeof(i), 0, (struct sockaddr *)&to, sizeof(to));
	if (child == 0)
		_exit(0);
	usleep(50000);
	int in_order = 0, number;
	for (int i = 0; i < 1200; i++) {
		length = sizeof(from);
		recvfrom(b, &number, sizeof(number), 0, (struct sockaddr *)&from, &length);
		in_order += number == i;
	}
	printf("%d in order from %s\n", in_order, from.sun_path);
	reap("a sender that waited for room", child);
}

union control {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(2 * sizeof(int))];
};

static int pass(int through, int first, int second)
{
	union control control = { { CMSG_LEN(2 * sizeof(int)), SOL_SOCKET, SCM_RIGHTS } };

	memcpy(CMSG_DATA(&control.header), (int[]){ first, second }, 2 * sizeof(int));
	struct msghdr message = { NULL, 0, &(struct iovec){ "fd", 2 }, 1, &control, sizeof(control) };
	return sendmsg(through, &message, 0);
}

static int take(int through, size_t room)
{
	union control control;
	struct msghdr message = { NULL, 0, &(struct iovec){ text, 100 }, 1, &control, room };

	SHOW(recvmsg(through, &message, MSG_CMSG_CLOEXEC));
	printf("control: %zu bytes, flags %#x\n", message.msg_controllen, message.msg_flags);
	return message.msg_controllen ? *(int *)CMSG_DATA(&control.header) : -1;
}

static void descriptors(void)
{
	int ends[2], inner[2], pipes[2];

	socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
	socketpair(AF_UNIX, SOCK_STREAM, 0, inner);
	pipe(pipes);
	SHOW(pass(ends[0], 0, 200));
	SHOW(pass(ends[0], inner[0], pipes[1]));
	write(ends[0], "more", 4);
	close(inner[0]);
	close(pipes[1]);
	show_poll("its writer is in transit", pipes[0], 0);
	int fd = take(ends[1], CMSG_LEN(sizeof(int)));
	show_poll("there was no room for it", pipes[0], 0);
	SHOW(fcntl(fd, F_GETFD) + write(fd, "hello", 5) + read(inner[1], text, 100));
	SHOW(take(ends[1], sizeof(union control)));

	pass(ends[0], fd, fd);
	close(fd);
	close(ends[1]);
	SHOW(read(inner[1], text, 100));
	SHOW(read(ends[0], text, 100));
}

static void body(void)
{
	names();
	pair("stream", SOCK_STREAM);
	pair("datagram", SOCK_DGRAM);
	pair("seqpacket", SOCK_SEQPACKET);
	datagrams();
	descriptors();
}

int main(void)
{
	in_scratch_directory(body);
}
