// Open files: what is common to every kind, and the waiting that each kind leaves to this layer.
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "vm.h"

struct file *file_alloc(const struct file_operations *operations, int flags, const char *path)
{
	struct file *file = kmalloc(sizeof(*file));

	if (!file)
		return NULL;
	file->operations = operations;
	file->references = 1;
	file->flags = flags;
	string_copy(file->path, path, sizeof(file->path));
	return file;
}

// For a file that is no more than an object in the kernel, of that size. It heeds O_NONBLOCK.
struct file *file_alloc_with_object(const struct file_operations *operations, int flags, const char *path, size_t size)
{
	struct file *file = file_alloc(operations, O_RDWR | (flags & O_NONBLOCK), path);

	if (!file || (file->object = kmalloc(size)))
		return file;
	kfree(file);
	return NULL;
}

struct file *file_hold(struct file *file)
{
	__atomic_add_fetch(&file->references, 1, __ATOMIC_RELAXED);
	return file;
}

void file_release(struct file *file)
{
	if (__atomic_sub_fetch(&file->references, 1, __ATOMIC_ACQ_REL) > 0)
		return;
	if (file->was_watched)
		epoll_forget(file);
	record_locks_release(file->inode, file);
	if (file->operations && file->operations->close)
		file->operations->close(file);
	if (file->object)
		kfree(file->object);
	if (file->inode) {
		FS_PROBE(close, file->inode, 0);
		inode_release(file->inode);
	}
	kfree(file);
}

// A long transfer asks this between pages, so that it neither hogs the processor nor outlives a SIGKILL.
bool transfer_may_go_on(void)
{
	preempt_if_due();
	return !thread_is_killed(this_thread());
}

INLINE ticket_t file_ticket(struct file *file)
{
	return file->waitq ? waitq_ticket(&file->waitq->blocked) : 0;
}

static int file_wait(struct file *file, ticket_t ticket)
{
	return file->flags & O_NONBLOCK ? -EAGAIN : sleep_interruptibly(&file->waitq->blocked, ticket, FOREVER);
}

// Returns as soon as there is anything to read.
long file_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	if (!file_readable(file))
		return -EBADF;
	if (file->socket)
		return socket_transfer(file, buffer, length, false);
	if (!file->operations->read)
		return -EINVAL;
	for (;;) {
		ticket_t ticket = file_ticket(file);
		long result = file->operations->read(file, buffer, MIN(length, TRANSFER_MAX), offset);

		if (result == -EAGAIN && !(result = file_wait(file, ticket)))
			continue;
		if (result >= 0)
			CPU_COUNT_BY(readch, result);
		if (result >= 0 && file->inode)
			FS_PROBE(read, file->inode, result);
		return result;
	}
}

INLINE long write_everything(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	size_t done = 0;

	if (!file_writable(file))
		return -EBADF;
	if (file->socket)
		return socket_transfer(file, buffer, length, true);
	if (!file->operations->write)
		return -EINVAL;
	length = MIN(length, TRANSFER_MAX);
	while (done < length) {
		ticket_t ticket = file_ticket(file);
		long result = file->operations->write(file, buffer + done, length - done, offset);

		if (result == -EAGAIN)
			result = file_wait(file, ticket);
		else if (result >= 0 && !file->waitq)
			return result; // Nothing can be gained by trying again.
		if (result == -EPIPE)
			signal_send_self(SIGPIPE);
		if (result < 0)
			return done_or(done, result);
		done += result;
	}
	return done;
}

// Returns when everything is written.
long file_write(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	long result = write_everything(file, buffer, length, offset);

	if (result >= 0)
		CPU_COUNT_BY(writech, result);
	if (result >= 0 && file->inode)
		FS_PROBE(write, file->inode, result);
	return result;
}
