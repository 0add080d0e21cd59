// A socket's life, and what makes it a file.
#include "socket.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

struct mutex socket_lock = MUTEX("socket_lock");
struct socket *sockets;

struct socket *socket_create(int family, int type)
{
	struct socket *socket = kmalloc(sizeof(*socket));

	if (!socket)
		return NULL;
	if (!(socket->inbox = kmalloc(sizeof(struct inbox)))) {
		kfree(socket);
		return NULL;
	}
	socket->family = family;
	socket->type = type;
	socket->owner = (struct ucred){ this_proc()->pid, this_proc()->uid, this_proc()->gid };
	socket->peer_owner = (struct ucred){ 0, -1, -1 };
	address_clear(&socket->local, family);
	socket->next = sockets;
	return sockets = socket;
}

static void point_at(struct socket *socket, struct socket *peer)
{
	socket->state = SOCKET_CONNECTED;
	socket->peer = peer;
	socket->remote = peer->local;
	socket->peer_owner = peer->owner;
	file_wakeup(&socket->waitq);
}

void socket_join(struct socket *a, struct socket *b)
{
	point_at(a, b);
	point_at(b, a);
}

// A peer that leaves something unread has reset the connection. TCP's other end learns only by writing that nobody is
// reading any more.
static void lose_peer(struct socket *socket, bool reset)
{
	socket->peer = NULL;
	if (socket->type == SOCK_DGRAM)
		return;
	socket->input_ended = true;
	socket->output_ended |= reset || socket->family == AF_UNIX;
	if (reset)
		socket->error = -ECONNRESET;
	file_wakeup(&socket->waitq);
}

static void socket_unlink(struct socket *socket)
{
	for (struct socket **link = &sockets; *link;) {
		if ((*link)->peer == socket)
			lose_peer(*link, socket->inbox->length > 0 || socket->listener);
		if (*link == socket)
			*link = socket->next;
		else
			link = &(*link)->next;
	}
	socket_made_room(socket);
}

// The connections that a listener never accepted go with it.
void socket_destroy(struct socket *socket)
{
	mutex_lock(&socket_lock);
	for (struct socket *each = socket; each; each = each->waiting)
		socket_unlink(each);
	mutex_unlock(&socket_lock);

	for (struct socket *next; socket; socket = next) {
		next = socket->waiting;
		if (socket->inode)
			inode_release(socket->inode);
		inbox_free(socket->inbox);
		kfree(socket);
	}
}

// How long a call may wait.
nsec_t socket_deadline(struct file *file, int flags, nsec_t timeout)
{
	if (file->flags & O_NONBLOCK || flags & MSG_DONTWAIT)
		return AT_ONCE;
	return timeout ? clock_now() + timeout : FOREVER;
}

// Lets go of socket_lock until something happens to the socket. Anything may have changed by then.
int socket_wait(struct socket *socket, nsec_t deadline)
{
	ticket_t ticket = waitq_ticket(&socket->waitq.blocked);

	if (deadline == AT_ONCE)
		return -EAGAIN;
	mutex_unlock(&socket_lock);
	int error = sleep_interruptibly(&socket->waitq.blocked, ticket, deadline);
	mutex_lock(&socket_lock);
	if (error == -ERESTARTSYS && deadline != FOREVER)
		return -EINTR;
	return error == -ETIMEDOUT ? -EAGAIN : error;
}

// Each waits on its own socket. A listener or a receiver of datagrams does not know who they are, and so wakes all.
void socket_made_room(struct socket *socket)
{
	if (!socket->kept_somebody_waiting)
		return;
	socket->kept_somebody_waiting = false;
	if (socket->type != SOCK_DGRAM && socket->state == SOCKET_CONNECTED) {
		if (socket->peer)
			file_wakeup_writers(&socket->peer->waitq);
		return;
	}
	FOR_EACH_SOCKET(each)
		file_wakeup_writers(&each->waitq);
}

int socket_take_error(struct socket *socket)
{
	int error = socket->error;

	socket->error = 0;
	return error;
}

static bool is_writable(struct socket *socket)
{
	struct socket *peer = socket->peer;

	if (!peer || socket->output_ended || inbox_room(peer->inbox) >= INBOX_SIZE / 4)
		return true;
	peer->kept_somebody_waiting = true;
	return false;
}

static int socket_poll(struct file *file)
{
	struct socket *socket = file->socket;
	int events = 0;

	mutex_lock(&socket_lock);
	if (socket->inbox->first || socket->waiting)
		events |= POLLIN;
	if (socket->input_ended)
		events |= POLLIN | POLLRDHUP;
	if (socket->state != SOCKET_LISTENING && is_writable(socket))
		events |= POLLOUT;
	if ((socket->input_ended && socket->output_ended) ||
	    (socket->type != SOCK_DGRAM && socket->state == SOCKET_NEW))
		events |= POLLHUP;
	if (socket->error)
		events |= POLLERR;
	mutex_unlock(&socket_lock);
	return events;
}

static long socket_ioctl(struct file *file, unsigned int request, uaddr_t argument)
{
	struct inbox *inbox = file->socket->inbox;

	if (request != FIONREAD)
		return -ENOTTY;
	mutex_lock(&socket_lock);
	int waiting = file->socket->type == SOCK_DGRAM && inbox->first ? inbox->first->length : inbox->length;
	mutex_unlock(&socket_lock);
	return copy_to_user(argument, &waiting, sizeof(waiting));
}

static void socket_close(struct file *file)
{
	socket_destroy(file->socket);
}

// Reading and writing are in transfer.c, since they wait in their own way.
static const struct file_operations socket_operations = {
	.poll = socket_poll,
	.ioctl = socket_ioctl,
	.close = socket_close,
};

// Gives a socket a descriptor, or else destroys it.
int socket_install(struct socket *socket, int flags)
{
	struct file *file = file_alloc(&socket_operations, O_RDWR | (flags & O_NONBLOCK), "<socket>");

	if (!file) {
		socket_destroy(socket);
		return -ENOMEM;
	}
	file->socket = socket;
	file->waitq = &socket->waitq;
	return descriptor_install(file, 0, flags & O_CLOEXEC);
}

int socket_of(int fd, struct file **result)
{
	struct file *file = *result = descriptor_file(fd);

	return !file ? -EBADF : !file->socket ? -ENOTSOCK : 0;
}
