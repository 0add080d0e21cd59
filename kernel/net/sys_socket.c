// The calls that make, name and connect sockets.
#include "socket.h"
#include "kernel.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

#define SHUT_RD 0
#define SHUT_WR 1
#define SHUT_RDWR 2
#define TYPE_MASK 0xf

static int check_kind(int family, int type, int protocol)
{
	if (type & ~(TYPE_MASK | SOCK_FLAGS))
		return -EINVAL;
	type &= TYPE_MASK;
	if (family != AF_UNIX && family != AF_INET)
		return -EAFNOSUPPORT;
	if (type != SOCK_STREAM && type != SOCK_DGRAM && (type != SOCK_SEQPACKET || family != AF_UNIX))
		return -ESOCKTNOSUPPORT;
	int only = family == AF_UNIX ? AF_UNIX : type == SOCK_STREAM ? IPPROTO_TCP : IPPROTO_UDP;
	return protocol == 0 || protocol == only ? 0 : -EPROTONOSUPPORT;
}

long sys_socket(int family, int type, int protocol)
{
	int error = check_kind(family, type, protocol);

	if (error)
		return error;
	mutex_lock(&socket_lock);
	struct socket *socket = socket_create(family, type & TYPE_MASK);
	mutex_unlock(&socket_lock);
	return socket ? socket_install(socket, type) : -ENOMEM;
}

long sys_socketpair(int family, int type, int protocol, uaddr_t result)
{
	struct socket *ends[2];
	int fds[2];
	int error = check_kind(family, type, protocol);

	if (error || family != AF_UNIX)
		return error ? error : -EOPNOTSUPP;
	mutex_lock(&socket_lock);
	for (int i = 0; i < 2; i++)
		ends[i] = socket_create(family, type & TYPE_MASK);
	if (ends[0] && ends[1])
		socket_join(ends[0], ends[1]);
	mutex_unlock(&socket_lock);
	for (int i = 0; i < 2; i++)
		fds[i] = ends[i] ? socket_install(ends[i], type) : -ENOMEM;
	error = MIN(fds[0], fds[1]) < 0 ? MIN(fds[0], fds[1]) : copy_to_user(result, fds, sizeof(fds));
	for (int i = 0; error && i < 2; i++)
		sys_close(fds[i]);
	return error;
}

long sys_bind(int fd, uaddr_t user_address, int length)
{
	struct socket_address address;
	struct file *file;
	int error;

	if ((error = socket_of(fd, &file)) || (error = address_from_user(&address, user_address, length)))
		return error;
	mutex_lock(&socket_lock);
	error = address_bind(file->socket, &address);
	mutex_unlock(&socket_lock);
	return error;
}

static int start_listening(struct socket *socket, unsigned int backlog)
{
	int error;

	if (socket->type == SOCK_DGRAM)
		return -EOPNOTSUPP;
	if (socket->state == SOCKET_CONNECTED || (socket->family == AF_UNIX && !address_as_seen(socket).length))
		return -EINVAL;
	if (socket->family == AF_INET && socket->state == SOCKET_NEW &&
	    ((error = address_bind_if_needed(socket)) || (error = address_check_port(socket, &socket->local))))
		return error;
	socket->state = SOCKET_LISTENING;
	socket->input_ended = socket->output_ended = false;
	// Over TCP a client that finds the queue full tries again until it gets in, and so might as well join it.
	socket->backlog = socket->family == AF_INET ? BACKLOG_MAX : MIN(backlog, BACKLOG_MAX);
	socket_made_room(socket);
	return 0;
}

long sys_listen(int fd, int backlog)
{
	struct file *file;
	int error = socket_of(fd, &file);

	if (error)
		return error;
	mutex_lock(&socket_lock);
	error = start_listening(file->socket, backlog);
	mutex_unlock(&socket_lock);
	return error;
}

// Makes the server's end of a connection, and puts it last in the listener's queue. -EAGAIN if that is full.
static int connect_stream(struct socket *client, struct socket_address *address)
{
	struct socket *listener, **last;
	int error, queued = 0;

	if (client->state != SOCKET_NEW)
		return client->state == SOCKET_LISTENING && client->family == AF_UNIX ? -EINVAL : -EISCONN;
	if ((error = address_find(client, address, &listener)))
		return error;
	if (listener->state != SOCKET_LISTENING || listener->input_ended)
		return -ECONNREFUSED;
	for (last = &listener->waiting; *last; last = &(*last)->waiting)
		queued++;
	if (queued > listener->backlog) {
		listener->kept_somebody_waiting = true;
		return -EAGAIN;
	}
	if ((error = address_bind_if_needed(client)))
		return error;
	struct socket *server = *last = socket_create(client->family, client->type);
	if (!server)
		return -ENOMEM;
	server->listener = listener;
	server->owner = listener->owner;
	server->local = client->family == AF_INET ? *address : listener->local;
	if (client->family == AF_INET) {
		client->local = address_as_seen(client);
		memcpy(server->options, listener->options, sizeof(server->options));
		server->receive_timeout = listener->receive_timeout;
		server->send_timeout = listener->send_timeout;
	}
	client->input_ended = client->output_ended = false;
	client->error = 0;
	socket_join(client, server);
	file_wakeup(&listener->waitq);
	return 0;
}

// This only says where datagrams go, and whose are wanted. Over UDP nobody need be there.
static int connect_datagrams(struct socket *socket, struct socket_address *address)
{
	struct socket *peer = NULL;
	int error = address->family == AF_UNSPEC ? 0 : address_find(socket, address, &peer);

	if (socket->family == AF_INET && address->family == AF_INET && (!error || error == -ECONNREFUSED)) {
		peer = NULL;
		error = address_bind_if_needed(socket);
		socket->local = address_as_seen(socket);
	}
	if (error)
		return error;
	socket->state = address->family == AF_UNSPEC ? SOCKET_NEW : SOCKET_CONNECTED;
	socket->peer = peer;
	socket->remote = *address;
	return 0;
}

// Programs expect a TCP socket that may not wait to have its answer later, by poll and SO_ERROR.
static int answer_later(struct socket *socket, int error)
{
	if (error && error != -ECONNREFUSED)
		return error;
	socket->error = error;
	socket->input_ended = socket->output_ended = error != 0;
	file_wakeup(&socket->waitq);
	return -EINPROGRESS;
}

long sys_connect(int fd, uaddr_t user_address, int length)
{
	struct socket_address address;
	struct file *file;
	int error;

	if ((error = socket_of(fd, &file)) || (error = address_from_user(&address, user_address, length)))
		return error;
	struct socket *socket = file->socket;
	mutex_lock(&socket_lock);
	nsec_t deadline = socket_deadline(file, 0, socket->send_timeout);
	if (socket->type == SOCK_DGRAM) {
		error = connect_datagrams(socket, &address);
	} else if (socket->state != SOCKET_NEW || !(error = socket_take_error(socket))) {
		while ((error = connect_stream(socket, &address)) == -EAGAIN) {
			if ((error = socket_wait(socket, deadline)))
				break;
		}
		if (socket->family == AF_INET && deadline == AT_ONCE)
			error = answer_later(socket, error);
	}
	mutex_unlock(&socket_lock);
	return error;
}

static int take_connection(struct file *file, struct socket **result, struct socket_address *client)
{
	struct socket *listener = file->socket;
	nsec_t deadline = socket_deadline(file, 0, listener->receive_timeout);

	while (listener->state != SOCKET_LISTENING || !listener->waiting) {
		if (listener->state != SOCKET_LISTENING || listener->input_ended)
			return listener->type == SOCK_DGRAM ? -EOPNOTSUPP : -EINVAL;
		int error = socket_wait(listener, deadline);
		if (error)
			return error;
	}
	struct socket *server = *result = listener->waiting;
	listener->waiting = server->waiting;
	server->waiting = server->listener = NULL;
	*client = server->remote;
	socket_made_room(listener);
	return 0;
}

long sys_accept4(int fd, uaddr_t address, uaddr_t length, int flags)
{
	struct socket_address client;
	struct socket *server;
	struct file *file;
	int error = flags & ~SOCK_FLAGS ? -EINVAL : socket_of(fd, &file);

	if (error)
		return error;
	// Ask before a connection is taken that could not be given back.
	if (descriptor_find_free(0) < 0)
		return -EMFILE;
	mutex_lock(&socket_lock);
	error = take_connection(file, &server, &client);
	mutex_unlock(&socket_lock);
	if (error)
		return error;
	if (address && (error = address_to_user(&client, address, length))) {
		socket_destroy(server);
		return error;
	}
	return socket_install(server, flags);
}

long sys_accept(int fd, uaddr_t address, uaddr_t length)
{
	return sys_accept4(fd, address, length, 0);
}

long sys_shutdown(int fd, int how)
{
	struct file *file;
	int error = socket_of(fd, &file);

	if (error || how < SHUT_RD || how > SHUT_RDWR)
		return error ? error : -EINVAL;
	struct socket *socket = file->socket;
	mutex_lock(&socket_lock);
	// Even a socket that is not connected is shut, which is how one thread wakes another from recv.
	socket->input_ended |= how != SHUT_WR;
	socket->output_ended |= how != SHUT_RD;
	if (socket->peer && socket->type != SOCK_DGRAM) {
		socket->peer->input_ended |= socket->output_ended;
		socket->peer->output_ended |= socket->input_ended && socket->family == AF_UNIX;
		file_wakeup(&socket->peer->waitq);
	}
	file_wakeup(&socket->waitq);
	error = socket->family == AF_INET && socket->state == SOCKET_NEW ? -ENOTCONN : 0;
	mutex_unlock(&socket_lock);
	return error;
}

static long name_to_user(int fd, bool of_peer, uaddr_t to, uaddr_t length)
{
	struct file *file;
	int error = socket_of(fd, &file);

	if (error)
		return error;
	mutex_lock(&socket_lock);
	struct socket_address address = of_peer ? file->socket->remote : file->socket->local;
	bool exists = !of_peer || file->socket->state == SOCKET_CONNECTED;
	mutex_unlock(&socket_lock);
	return exists ? address_to_user(&address, to, length) : -ENOTCONN;
}

long sys_getsockname(int fd, uaddr_t address, uaddr_t length)
{
	return name_to_user(fd, false, address, length);
}

long sys_getpeername(int fd, uaddr_t address, uaddr_t length)
{
	return name_to_user(fd, true, address, length);
}
