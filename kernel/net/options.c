// getsockopt and setsockopt.
#include "clock.h"
#include "socket.h"
#include "syscall.h"
#include "vm.h"

#define IP_TOS 1
#define IP_TTL 2
#define IP_RECVERR 11
#define TCP_NODELAY 1
#define TCP_CORK 3
#define TCP_KEEPIDLE 4
#define TCP_KEEPINTVL 5
#define TCP_KEEPCNT 6
#define TCP_QUICKACK 12
#define TCP_USER_TIMEOUT 18

// These are remembered in socket->options. With no network to tune, only the first two have an effect.
static const struct option {
	int level, name;
	bool is_flag;
} kept[OPTION_COUNT] = {
	{ SOL_SOCKET, SO_REUSEADDR, true },
	{ SOL_SOCKET, SO_REUSEPORT, true },
	{ SOL_SOCKET, SO_KEEPALIVE, true },
	{ SOL_SOCKET, SO_BROADCAST, true },
	{ SOL_SOCKET, SO_LINGER, true },
	{ SOL_SOCKET, SO_OOBINLINE, true },
	{ IPPROTO_IP, IP_TOS, false },
	{ IPPROTO_IP, IP_TTL, false },
	{ IPPROTO_IP, IP_RECVERR, true },
	{ IPPROTO_TCP, TCP_NODELAY, true },
	{ IPPROTO_TCP, TCP_CORK, true },
	{ IPPROTO_TCP, TCP_KEEPIDLE, false },
	{ IPPROTO_TCP, TCP_KEEPINTVL, false },
	{ IPPROTO_TCP, TCP_KEEPCNT, false },
	{ IPPROTO_TCP, TCP_QUICKACK, true },
	{ IPPROTO_TCP, TCP_USER_TIMEOUT, false },
};

union value {
	int number;
	struct timeval time;
	struct ucred owner;
};

// Its place in the table, or an error.
static int find_kept(struct socket *socket, int level, int name)
{
	if (level != SOL_SOCKET && socket->family == AF_UNIX)
		return -EOPNOTSUPP;
	for (int i = 0; i < OPTION_COUNT; i++) {
		if (kept[i].level == level && kept[i].name == name &&
		    (level != IPPROTO_TCP || socket->type == SOCK_STREAM))
			return i;
	}
	return -ENOPROTOOPT;
}

bool socket_option(struct socket *socket, int level, int name)
{
	return socket->options[find_kept(socket, level, name)];
}

static nsec_t *find_timeout(struct socket *socket, int level, int name)
{
	if (level != SOL_SOCKET)
		return NULL;
	return name == SO_RCVTIMEO ? &socket->receive_timeout : name == SO_SNDTIMEO ? &socket->send_timeout : NULL;
}

static int set_option(struct socket *socket, int level, int name, const union value *value, int length)
{
	nsec_t *timeout = find_timeout(socket, level, name);
	int index = find_kept(socket, level, name);

	if (timeout)
		return length < sizeof(value->time) ? -EINVAL : from_timeval(value->time, timeout) ? -EDOM : 0;
	// As on Linux, a buffer's size is only a wish.
	if (level == SOL_SOCKET && (name == SO_SNDBUF || name == SO_RCVBUF))
		return 0;
	if (index < 0)
		return index;
	socket->options[index] = kept[index].is_flag ? value->number != 0 : value->number;
	return 0;
}

long sys_setsockopt(int fd, int level, int name, uaddr_t user_value, int length)
{
	union value value = { .time = { 0 } };
	struct file *file;
	int error = socket_of(fd, &file);

	if (error || length < (int)sizeof(int))
		return error ? error : -EINVAL;
	if (copy_from_user(&value, user_value, MIN(length, sizeof(value))))
		return -EFAULT;
	mutex_lock(&socket_lock);
	error = set_option(file->socket, level, name, &value, length);
	mutex_unlock(&socket_lock);
	return error;
}

// The options that only describe the socket, or -1.
static int describe(struct socket *socket, int name)
{
	switch (name) {
	case SO_TYPE:
		return socket->type;
	case SO_DOMAIN:
		return socket->family;
	case SO_PROTOCOL:
		return socket->family == AF_UNIX ? 0 : socket->type == SOCK_STREAM ? IPPROTO_TCP : IPPROTO_UDP;
	case SO_ACCEPTCONN:
		return socket->state == SOCKET_LISTENING;
	case SO_ERROR:
		return -socket_take_error(socket);
	case SO_SNDBUF:
	case SO_RCVBUF:
		return INBOX_SIZE;
	default:
		return -1;
	}
}

// Returns the size of the value.
static int get_option(struct socket *socket, int level, int name, union value *value)
{
	nsec_t *timeout = find_timeout(socket, level, name);
	int index = find_kept(socket, level, name);

	if (timeout) {
		value->time = to_timeval(*timeout);
		return sizeof(value->time);
	}
	if (level == SOL_SOCKET && name == SO_PEERCRED) {
		value->owner = socket->peer_owner;
		return sizeof(value->owner);
	}
	if (index >= 0)
		value->number = socket->options[index];
	else if (level != SOL_SOCKET || (value->number = describe(socket, name)) < 0)
		return index;
	// A struct linger also has a time, which is always 0.
	return level == SOL_SOCKET && name == SO_LINGER ? 2 * sizeof(int) : sizeof(int);
}

long sys_getsockopt(int fd, int level, int name, uaddr_t result, uaddr_t length)
{
	union value value = { .time = { 0 } };
	struct file *file;
	int room, error;

	if ((error = socket_of(fd, &file)) || (error = copy_from_user(&room, length, sizeof(room))))
		return error;
	mutex_lock(&socket_lock);
	int size = room < 0 ? -EINVAL : get_option(file->socket, level, name, &value);
	mutex_unlock(&socket_lock);
	if (size < 0)
		return size;
	size = MIN(size, room);
	return copy_to_user(result, &value, size) ? -EFAULT : copy_to_user(length, &size, sizeof(size));
}
