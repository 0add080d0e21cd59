// Sockets' names: giving one, and finding who has one.
#include "kernel.h"
#include "proc.h"
#include "socket.h"
#include "vm.h"

#define FAMILY_SIZE 2
#define INET_ADDRESS_SIZE 16
#define UNIX_ADDRESS_SIZE 110
#define ADDRESS_SIZE_MAX 128
#define FIRST_PUBLIC_PORT 1024
#define FIRST_PASSING_PORT 32768 // These are for sockets that do not choose their own.
#define PASSING_PORTS 28232
#define LOOPBACK_NETWORK 127

static const uint8_t any_host[4], localhost[4] = { LOOPBACK_NETWORK, 0, 0, 1 };

INLINE int port_of(const struct socket_address *address)
{
	return address->port[0] << 8 | address->port[1];
}

INLINE bool same_host(const uint8_t *a, const uint8_t *b)
{
	return memcmp(a, b, sizeof(any_host)) == 0;
}

INLINE bool is_any(const uint8_t *host)
{
	return same_host(host, any_host);
}

static bool is_bound(struct socket *socket)
{
	return socket->family == AF_INET ? port_of(&socket->local) != 0 : socket->local.length > FAMILY_SIZE;
}

void address_clear(struct socket_address *address, int family)
{
	*address = (struct socket_address){ .family = family };
	address->length = family == AF_INET ? INET_ADDRESS_SIZE : FAMILY_SIZE;
}

int address_from_user(struct socket_address *address, uaddr_t from, int length)
{
	address_clear(address, AF_UNSPEC);
	if (length < FAMILY_SIZE || length > ADDRESS_SIZE_MAX)
		return -EINVAL;
	if (copy_from_user(&address->family, from, MIN(length, UNIX_ADDRESS_SIZE)))
		return -EFAULT;
	if (address->family == AF_INET) {
		memset(address->host + sizeof(address->host), 0, 8);
		address->length = INET_ADDRESS_SIZE;
		return length < INET_ADDRESS_SIZE ? -EINVAL : 0;
	}
	address->length = address->path[0] ? FAMILY_SIZE + (int)strlen(address->path) + 1 : length;
	return address->family == AF_UNIX && length > UNIX_ADDRESS_SIZE ? -EINVAL : 0;
}

// `length` points to how much room there is, and is told how much was needed.
int address_to_user(const struct socket_address *address, uaddr_t to, uaddr_t length)
{
	int room;

	if (copy_from_user(&room, length, sizeof(room)))
		return -EFAULT;
	if (room < 0)
		return -EINVAL;
	if (copy_to_user(to, &address->family, MIN(room, address->length)))
		return -EFAULT;
	return copy_to_user(length, &address->length, sizeof(address->length));
}

static bool both_have(struct socket *a, struct socket *b, int option)
{
	return socket_option(a, SOL_SOCKET, option) && socket_option(b, SOL_SOCKET, option);
}

// Whether another socket is in the way of this one having an AF_INET address.
int address_check_port(struct socket *socket, const struct socket_address *address)
{
	FOR_EACH_SOCKET(other) {
		const uint8_t *host = other->local.host;

		if (other == socket || other->family != AF_INET || other->type != socket->type ||
		    port_of(&other->local) != port_of(address))
			continue;
		if (!same_host(host, address->host) && !is_any(host) && !is_any(address->host))
			continue;
		if (!both_have(socket, other, SO_REUSEPORT) &&
		    (!both_have(socket, other, SO_REUSEADDR) || other->state == SOCKET_LISTENING))
			return -EADDRINUSE;
	}
	return 0;
}

static bool port_is_taken(int port)
{
	FOR_EACH_SOCKET(socket) {
		if (socket->family == AF_INET && port_of(&socket->local) == port)
			return true;
	}
	return false;
}

static int choose_port(struct socket_address *address)
{
	static unsigned int chosen;

	for (int tries = 0; tries < PASSING_PORTS; tries++) {
		int port = FIRST_PASSING_PORT + chosen++ % PASSING_PORTS;

		if (!port_is_taken(port)) {
			address->port[0] = port >> 8;
			address->port[1] = port;
			return 0;
		}
	}
	return -EADDRINUSE;
}

static int bind_inet(struct socket *socket, struct socket_address *address)
{
	if (address->host[0] != LOOPBACK_NETWORK && !is_any(address->host))
		return -EADDRNOTAVAIL;
	if (port_of(address) == 0)
		return choose_port(address);
	if (port_of(address) < FIRST_PUBLIC_PORT && this_proc()->uid != 0)
		return -EACCES;
	return address_check_port(socket, address);
}

// A connection has its listener's name, but does not answer to it.
static bool answers(struct socket *socket)
{
	return socket->type == SOCK_DGRAM || socket->state != SOCKET_CONNECTED;
}

static struct socket *find_abstract(int type, const struct socket_address *address)
{
	FOR_EACH_SOCKET(socket) {
		if (socket->type == type && answers(socket) && socket->local.length == address->length &&
		    memcmp(&socket->local.family, &address->family, address->length) == 0)
			return socket;
	}
	return NULL;
}

static int bind_path(struct socket *socket, const char *path)
{
	struct lookup lookup;

	mutex_lock(&fs_lock);
	int error = path_lookup(AT_FDCWD, path, false, &lookup);
	if (!error) {
		if (!(error = name_create(&lookup, S_IFSOCK | 0777)))
			socket->inode = inode_hold(lookup.inode);
		lookup_end(&lookup);
	}
	mutex_unlock(&fs_lock);
	return error == -EEXIST ? -EADDRINUSE : error;
}

static int bind_unix(struct socket *socket, struct socket_address *address)
{
	static unsigned int chosen;

	if (address->path[0])
		return bind_path(socket, address->path);
	if (address->length > FAMILY_SIZE)
		return find_abstract(socket->type, address) ? -EADDRINUSE : 0;
	do
		address->length = FAMILY_SIZE + 1 + format(address->path + 1, 9, "%05x", chosen++);
	while (find_abstract(socket->type, address));
	return 0;
}

int address_bind(struct socket *socket, const struct socket_address *wanted)
{
	struct socket_address address = *wanted;

	if (address.family != socket->family)
		return socket->family == AF_INET ? -EAFNOSUPPORT : -EINVAL;
	if (is_bound(socket))
		return -EINVAL;
	int error = (socket->family == AF_INET ? bind_inet : bind_unix)(socket, &address);
	if (!error)
		socket->local = address;
	return error;
}

// An AF_INET socket gets a port when it first needs one. An AF_UNIX socket can do without a name, unless it listens.
int address_bind_if_needed(struct socket *socket)
{
	return socket->family == AF_INET && !is_bound(socket) ? choose_port(&socket->local) : 0;
}

// Where others see its messages and connections come from.
struct socket_address address_as_seen(struct socket *socket)
{
	struct socket_address address = socket->local;

	if (socket->family == AF_INET && is_any(address.host))
		memcpy(address.host, localhost, sizeof(localhost));
	if (!is_bound(socket) && socket->family == AF_UNIX)
		address.length = 0;
	return address;
}

static bool is_open_to(struct socket *socket, const struct socket_address *sender)
{
	if (socket->type == SOCK_STREAM)
		return socket->state == SOCKET_LISTENING;
	return socket->state == SOCKET_NEW || memcmp(&socket->remote.family, &sender->family, INET_ADDRESS_SIZE) == 0;
}

// A socket that is bound to the very host comes before one that is bound to any.
static int find_inet(struct socket *from, struct socket_address *address, struct socket **result)
{
	struct socket_address sender = address_as_seen(from);

	if (is_any(address->host))
		memcpy(address->host, localhost, sizeof(localhost));
	if (address->host[0] != LOOPBACK_NETWORK)
		return -ENETUNREACH;
	FOR_EACH_SOCKET(socket) {
		if (socket->family != AF_INET || socket->type != from->type || !is_bound(socket) ||
		    port_of(&socket->local) != port_of(address))
			continue;
		if (!is_open_to(socket, &sender))
			continue;
		if (same_host(socket->local.host, address->host) || (is_any(socket->local.host) && !*result))
			*result = socket;
	}
	return *result ? 0 : -ECONNREFUSED;
}

static int find_path(struct socket *from, const char *path, struct socket **result)
{
	struct inode *inode;
	int error = path_find(AT_FDCWD, path, 0, &inode);

	if (error)
		return error;
	FOR_EACH_SOCKET(socket) {
		if (socket->inode == inode)
			*result = socket;
	}
	error = !inode_permits(inode, W_OK) ? -EACCES : !*result ? -ECONNREFUSED : 0;
	inode_release(inode);
	return !error && (*result)->type != from->type ? -EPROTOTYPE : error;
}

// The socket that `from` reaches at an address. 0.0.0.0 becomes 127.0.0.1.
int address_find(struct socket *from, struct socket_address *address, struct socket **result)
{
	*result = NULL;
	if (address->family != from->family)
		return from->family == AF_INET ? -EAFNOSUPPORT : -EINVAL;
	if (address->family == AF_INET)
		return find_inet(from, address, result);
	if (address->path[0])
		return find_path(from, address->path, result);
	if (address->length == FAMILY_SIZE)
		return -EINVAL;
	return (*result = find_abstract(from->type, address)) ? 0 : -ECONNREFUSED;
}
