// Sending and receiving.
#include "signal.h"
#include "socket.h"

#define UDP_SIZE_MAX 65507

static bool has_sockets(struct passed_files *passed)
{
	for (int i = 0; i < passed->count; i++) {
		if (passed->files[i]->socket)
			return true;
	}
	return false;
}

static bool holds_sockets(struct socket *socket)
{
	for (; socket; socket = socket->listener || socket->state == SOCKET_LISTENING ? socket->waiting : NULL) {
		for (struct message *message = socket->inbox->first; message; message = message->next) {
			if (has_sockets(&message->passed))
				return true;
		}
	}
	return false;
}

// Sockets in each other's inboxes would never be closed. So a socket that is in transit may not hold another.
static int check_passed(struct passed_files *passed, struct socket *receiver)
{
	struct socket *holder = receiver->listener ? receiver->listener : receiver;

	for (int i = 0; i < passed->count; i++) {
		struct socket *socket = passed->files[i]->socket;

		if (socket && (holder->times_in_transit > 0 || holds_sockets(socket)))
			return -ETOOMANYREFS;
	}
	return 0;
}

// Returns -EAGAIN if there is no room. A stream takes what fits, and a message is never split.
static long deliver(struct socket *socket, struct socket *receiver, struct transfer *transfer)
{
	struct socket_address sender = address_as_seen(socket);
	bool is_stream = socket->type == SOCK_STREAM;
	size_t room = inbox_room(receiver->inbox);
	size_t length = is_stream ? MIN(transfer->buffers.left, room) : transfer->buffers.left;

	if (room == 0 || room < length) {
		receiver->kept_somebody_waiting = true;
		return -EAGAIN;
	}
	int error = check_passed(&transfer->passed, receiver);
	if (error || (error = inbox_put(receiver->inbox, transfer, length, is_stream ? NULL : &sender)))
		return error;
	file_wakeup(&receiver->waitq);
	return length;
}

static long discard(struct transfer *transfer)
{
	size_t length = transfer->buffers.left;

	transfer->buffers.left = 0;
	return length;
}

static long send_to_peer(struct socket *socket, struct transfer *transfer)
{
	if (socket->state != SOCKET_CONNECTED)
		return socket->family == AF_INET ? -EPIPE : -ENOTCONN;
	if (socket->family == AF_UNIX && socket->type == SOCK_STREAM && transfer->address.length)
		return -EISCONN;
	if (socket->type == SOCK_STREAM && transfer->buffers.left == 0)
		return 0;
	if (socket->peer)
		return deliver(socket, socket->peer, transfer);
	socket->output_ended = true;
	file_wakeup(&socket->waitq);
	return discard(transfer);
}

// What nobody receives, or has no room for, is lost. Only a connected socket hears of the first, at its next call.
static long send_udp(struct socket *socket, struct transfer *transfer)
{
	struct socket_address *address = transfer->address.length ? &transfer->address : &socket->remote;
	struct socket *receiver;

	if (!transfer->address.length && socket->state != SOCKET_CONNECTED)
		return -EDESTADDRREQ;
	long result = address_bind_if_needed(socket);
	if (!result && !(result = address_find(socket, address, &receiver)))
		result = deliver(socket, receiver, transfer);
	if (result == -ECONNREFUSED && socket->state == SOCKET_CONNECTED) {
		socket->error = result;
		file_wakeup(&socket->waitq);
	}
	return result == -ECONNREFUSED || result == -EAGAIN ? discard(transfer) : result;
}

static long send_unix_datagram(struct socket *socket, struct transfer *transfer)
{
	struct socket *receiver = socket->peer;
	int error = 0;

	if (transfer->address.length)
		error = address_find(socket, &transfer->address, &receiver);
	else if (!receiver)
		error = socket->state == SOCKET_CONNECTED ? -ECONNREFUSED : -ENOTCONN;
	if (error)
		return error;
	if (receiver->peer && receiver->peer != socket)
		return -EPERM;
	return receiver->input_ended ? -EPIPE : deliver(socket, receiver, transfer);
}

static long send_once(struct socket *socket, struct transfer *transfer)
{
	size_t longest = socket->family == AF_INET ? UDP_SIZE_MAX : INBOX_SIZE;

	if (socket->type != SOCK_STREAM && transfer->buffers.left > longest)
		return -EMSGSIZE;
	if (socket->error && socket->family == AF_INET)
		return socket_take_error(socket);
	if (socket->output_ended)
		return -EPIPE;
	if (socket->type != SOCK_DGRAM)
		return send_to_peer(socket, transfer);
	return (socket->family == AF_INET ? send_udp : send_unix_datagram)(socket, transfer);
}

// Returns when everything is sent, unless it may not wait.
long socket_send(struct file *file, struct transfer *transfer)
{
	struct socket *socket = file->socket;
	size_t done = 0;
	long result;

	if (transfer->flags & MSG_OOB)
		return -EOPNOTSUPP;
	mutex_lock(&socket_lock);
	nsec_t deadline = socket_deadline(file, transfer->flags, socket->send_timeout);
	for (;;) {
		if ((result = send_once(socket, transfer)) >= 0) {
			done += result;
			if (transfer->buffers.left == 0)
				break;
		} else if (result != -EAGAIN || (result = socket_wait(socket, deadline))) {
			break;
		}
	}
	mutex_unlock(&socket_lock);
	if (done == 0 && result == -EPIPE && socket->type == SOCK_STREAM && !(transfer->flags & MSG_NOSIGNAL))
		signal_send_self(SIGPIPE);
	return done_or(done, result);
}

// Returns -EAGAIN if there is nothing yet. A stream's error comes after its last byte.
static long receive_once(struct socket *socket, struct transfer *transfer, bool may_fail)
{
	bool is_stream = socket->type == SOCK_STREAM;

	if (socket->error && may_fail && (!is_stream || !socket->inbox->first))
		return socket_take_error(socket);
	if (socket->type != SOCK_DGRAM && socket->state != SOCKET_CONNECTED)
		return socket->family == AF_UNIX && is_stream ? -EINVAL : -ENOTCONN;
	if (!socket->inbox->first)
		return socket->input_ended ? 0 : -EAGAIN;
	long result = inbox_get(socket->inbox, transfer, !is_stream);
	if (!is_stream || inbox_room(socket->inbox) >= INBOX_SIZE / 4)
		socket_made_room(socket);
	return result;
}

// Returns as soon as there is anything, or with MSG_WAITALL when a stream has filled the buffers.
long socket_receive(struct file *file, struct transfer *transfer)
{
	struct socket *socket = file->socket;
	bool reads_on = socket->type == SOCK_STREAM && !(transfer->flags & MSG_PEEK);
	size_t done = 0;
	long result;

	if (transfer->flags & MSG_OOB)
		return -EINVAL;
	mutex_lock(&socket_lock);
	nsec_t deadline = socket_deadline(file, transfer->flags, socket->receive_timeout);
	for (;;) {
		if ((result = receive_once(socket, transfer, done == 0)) >= 0) {
			done += result;
			if (!reads_on || result == 0 || transfer->buffers.left == 0 || transfer->passed.count > 0)
				break;
		} else if (result != -EAGAIN || (done > 0 && !(transfer->flags & MSG_WAITALL)) ||
			   (result = socket_wait(socket, deadline))) {
			break;
		}
	}
	mutex_unlock(&socket_lock);
	return done_or(done, result);
}
