// What has been sent to a socket and not yet read.
#include "socket.h"
#include "vm.h"

int buffers_from_vector(struct user_buffers *buffers, uaddr_t vector, int count)
{
	*buffers = (struct user_buffers){ .next_piece = vector, .pieces_left = count };
	for (int i = 0; i < count; i++) {
		struct iovec piece;

		if (copy_from_user(&piece, vector + i * sizeof(piece), sizeof(piece)))
			return -EFAULT;
		if ((ssize_t)piece.iov_len < 0)
			return -EINVAL;
		buffers->left = MIN(buffers->left + piece.iov_len, TRANSFER_MAX);
	}
	return 0;
}

// Makes buffers->piece one that is not empty. There may be none, if another thread has changed the array.
static int next_piece(struct user_buffers *buffers)
{
	while (buffers->piece.iov_len == 0) {
		if (buffers->pieces_left-- <= 0 ||
		    copy_from_user(&buffers->piece, buffers->next_piece, sizeof(struct iovec)))
			return -EFAULT;
		buffers->next_piece += sizeof(struct iovec);
	}
	return 0;
}

// Copies between a program and the ring, from `offset` bytes after the first that is unread.
static int ring_copy(struct inbox *inbox, size_t offset, struct user_buffers *buffers, size_t length, bool inwards)
{
	for (size_t part; length > 0; offset += part, length -= part) {
		size_t at = (inbox->start + offset) % INBOX_SIZE;
		char **page = &inbox->pages[at / PAGE_SIZE];

		if (next_piece(buffers))
			return -EFAULT;
		while (!*page && !(*page = page_alloc())) {
			if (!out_of_memory())
				return -ENOMEM;
		}
		char *bytes = *page + at % PAGE_SIZE;
		uaddr_t user = buffers->piece.iov_base;
		part = rest_of_page(at, MIN(length, buffers->piece.iov_len));
		if (inwards ? copy_from_user(bytes, user, part) : copy_to_user(user, bytes, part))
			return -EFAULT;
		buffers->piece.iov_base += part;
		buffers->piece.iov_len -= part;
		buffers->left -= part;
	}
	return 0;
}

static void free_pages_from(struct inbox *inbox, size_t first)
{
	for (size_t i = first; i < LENGTH(inbox->pages); i++) {
		if (inbox->pages[i])
			page_release(inbox->pages[i]);
		inbox->pages[i] = NULL;
	}
}

size_t inbox_room(struct inbox *inbox)
{
	return inbox->count < INBOX_MESSAGES ? INBOX_SIZE - inbox->length : 0;
}

// Adds so many of the transfer's bytes, and its files, or nothing. There must be room. With no `sender` they are part
// of a stream, and may join the last message.
int inbox_put(struct inbox *inbox, struct transfer *transfer, size_t length, const struct socket_address *sender)
{
	struct message *message = inbox->last;
	int error = ring_copy(inbox, inbox->length, &transfer->buffers, length, true);

	if (error)
		return error;
	if (sender || !message || message->passed.count > 0 || transfer->passed.count > 0) {
		if (!(message = kmalloc(sizeof(*message))))
			return -ENOBUFS;
		if (sender)
			message->sender = *sender;
		message->passed = transfer->passed;
		transfer->passed.count = 0;
		*(inbox->last ? &inbox->last->next : &inbox->first) = message;
		inbox->last = message;
		inbox->count++;
	}
	message->length += length;
	inbox->length += length;
	return 0;
}

// Takes bytes off the first message, and removes it if that leaves none.
static void consume(struct inbox *inbox, size_t length)
{
	struct message *message = inbox->first;

	inbox->start = (inbox->start + length) % INBOX_SIZE;
	inbox->length -= length;
	if ((message->length -= length) > 0)
		return;
	inbox->count--;
	if (!(inbox->first = message->next)) {
		// A socket that is read promptly keeps to one page.
		inbox->last = NULL;
		inbox->start = 0;
		free_pages_from(inbox, 1);
	}
	kfree(message);
}

// Reads from the first message, which must exist. Files come with its first byte, and not to one who only peeks.
long inbox_get(struct inbox *inbox, struct transfer *transfer, bool whole_messages)
{
	struct message *message = inbox->first;
	size_t whole = message->length, length = MIN(whole, transfer->buffers.left);
	int error = ring_copy(inbox, 0, &transfer->buffers, length, false);

	if (error)
		return error;
	transfer->address = message->sender;
	if (whole_messages && length < whole)
		transfer->result_flags |= MSG_TRUNC;
	if (!(transfer->flags & MSG_PEEK)) {
		transfer->passed = message->passed;
		message->passed.count = 0;
		consume(inbox, whole_messages ? whole : length);
	}
	return whole_messages && transfer->flags & MSG_TRUNC ? whole : length;
}

void passed_release(struct passed_files *passed)
{
	for (int i = 0; i < passed->count; i++) {
		if (passed->files[i]->socket)
			__atomic_sub_fetch(&passed->files[i]->socket->times_in_transit, 1, __ATOMIC_RELAXED);
		file_release(passed->files[i]);
	}
	passed->count = 0;
}

void inbox_free(struct inbox *inbox)
{
	while (inbox->first) {
		passed_release(&inbox->first->passed);
		consume(inbox, inbox->first->length);
	}
	free_pages_from(inbox, 0);
	kfree(inbox);
}
