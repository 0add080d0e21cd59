// Pipes and FIFOs: a ring of pages, each allocated when it is first needed.
#include "file.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

#define PIPE_BUF 4096 // A write of up to this many bytes is never split.

struct pipe {
	struct mutex lock;
	struct file_waitq waitq;
	size_t start, length; // Of the unread bytes.
	int readers, writers;
	unsigned long opens; // So that a FIFO's opener notices a partner that has already left again.
	char *pages[PIPE_SIZE / PAGE_SIZE];
};

static long pipe_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	struct pipe *pipe = file->pipe;
	size_t done = 0;

	mutex_lock(&pipe->lock);
	int error = length > 0 && pipe->writers > 0 ? -EAGAIN : 0;
	while (done < length && pipe->length > 0) {
		size_t part = rest_of_page(pipe->start, MIN(length - done, pipe->length));
		char *page = pipe->pages[pipe->start / PAGE_SIZE];

		if ((error = copy_to_user(buffer + done, page + pipe->start % PAGE_SIZE, part)))
			break;
		done += part;
		pipe->length -= part;
		// Going back to the beginning keeps a pipe that is read promptly to one page.
		pipe->start = pipe->length > 0 ? (pipe->start + part) % PIPE_SIZE : 0;
	}
	mutex_unlock(&pipe->lock);
	if (done > 0)
		file_wakeup_writers(&pipe->waitq);
	return done_or(done, error);
}

static int pipe_append(struct pipe *pipe, uaddr_t buffer, size_t length, size_t *done)
{
	while (*done < length) {
		size_t end = (pipe->start + pipe->length) % PIPE_SIZE;
		size_t part = rest_of_page(end, length - *done);
		char **page = &pipe->pages[end / PAGE_SIZE];

		while (!*page && !(*page = page_alloc())) {
			if (!out_of_memory())
				return -ENOMEM;
		}
		if (copy_from_user(*page + end % PAGE_SIZE, buffer + *done, part))
			return -EFAULT;
		*done += part;
		pipe->length += part;
	}
	return 0;
}

static long pipe_write(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	struct pipe *pipe = file->pipe;
	size_t done = 0;
	int error;

	mutex_lock(&pipe->lock);
	size_t room = PIPE_SIZE - pipe->length;
	if (pipe->readers == 0)
		error = -EPIPE;
	else if (room == 0 || (length <= PIPE_BUF && room < length))
		error = -EAGAIN;
	else
		error = pipe_append(pipe, buffer, MIN(length, room), &done);
	mutex_unlock(&pipe->lock);
	if (done > 0)
		file_wakeup(&pipe->waitq);
	return done_or(done, error);
}

static int pipe_poll(struct file *file)
{
	struct pipe *pipe = file->pipe;
	bool ended = pipe->writers == 0 && pipe->opens > 1;
	int events = 0;

	BARRIER(); // Whoever is told of the end must also be told of the last bytes.
	if (file_readable(file))
		events |= (pipe->length > 0 ? POLLIN : 0) | (ended ? POLLHUP : 0);
	if (file_writable(file))
		events |= (PIPE_SIZE - pipe->length >= PIPE_BUF ? POLLOUT : 0) | (pipe->readers == 0 ? POLLERR : 0);
	return events;
}

static long pipe_ioctl(struct file *file, unsigned int request, uaddr_t argument)
{
	int waiting = file->pipe->length;

	return request == FIONREAD ? copy_to_user(argument, &waiting, sizeof(waiting)) : -ENOTTY;
}

// Guards the counts of readers and writers, and the link from a FIFO's inode to its pipe.
static struct spinlock pipe_ends_lock = { .name = "pipe_ends_lock" };

// Makes a file an end of *shared, which is first created if it is null. Returns the count of opens, or -ENOMEM.
static long pipe_attach(struct file *file, struct pipe **shared)
{
	spin_lock(&pipe_ends_lock);
	if (!*shared && (*shared = kmalloc(sizeof(struct pipe))))
		(*shared)->lock = MUTEX("pipe");
	struct pipe *pipe = file->pipe = *shared;
	long opens = -ENOMEM;
	if (pipe) {
		pipe->readers += file_readable(file);
		pipe->writers += file_writable(file);
		opens = ++pipe->opens;
		file->waitq = &pipe->waitq;
		file_wakeup(&pipe->waitq);
	}
	spin_unlock(&pipe_ends_lock);
	return opens;
}

static void pipe_close(struct file *file)
{
	struct pipe *pipe = file->pipe;

	if (!pipe)
		return;
	spin_lock(&pipe_ends_lock);
	pipe->readers -= file_readable(file);
	pipe->writers -= file_writable(file);
	if (pipe->readers + pipe->writers > 0) {
		file_wakeup(&pipe->waitq);
	} else {
		if (file->inode)
			file->inode->pipe = NULL;
		for (size_t i = 0; i < LENGTH(pipe->pages); i++) {
			if (pipe->pages[i])
				page_release(pipe->pages[i]);
		}
		kfree(pipe);
	}
	spin_unlock(&pipe_ends_lock);
}

// Opening a FIFO waits for somebody to open the other end.
static int fifo_open(struct file *file)
{
	long opens = pipe_attach(file, &file->inode->pipe);
	struct pipe *pipe = file->pipe;
	int error = 0;

	if (opens < 0)
		return opens;
	if (file->flags & O_NONBLOCK)
		return pipe->readers > 0 ? 0 : -ENXIO;
	while (!error) {
		ticket_t ticket = waitq_ticket(&pipe->waitq.blocked);
		if ((pipe->readers > 0 && pipe->writers > 0) || pipe->opens != opens)
			break;
		error = sleep_interruptibly(&pipe->waitq.blocked, ticket, FOREVER);
	}
	return error;
}

const struct file_operations pipe_operations = {
	.open = fifo_open,
	.read = pipe_read,
	.write = pipe_write,
	.poll = pipe_poll,
	.ioctl = pipe_ioctl,
	.close = pipe_close,
};

static struct file *pipe_end_create(struct pipe **pipe, int mode, int flags)
{
	struct file *file = file_alloc(&pipe_operations, mode | (flags & O_NONBLOCK), "<pipe>");

	if (file && pipe_attach(file, pipe) < 0) {
		file_release(file);
		return NULL;
	}
	return file;
}

int pipe_create(int fds[2], int flags)
{
	struct pipe *pipe = NULL;

	if (flags & ~(O_NONBLOCK | O_CLOEXEC))
		return -EINVAL;
	// Both ends are made first, since another thread can close one as soon as it has a descriptor.
	struct file *reader = pipe_end_create(&pipe, O_RDONLY, flags);
	struct file *writer = reader ? pipe_end_create(&pipe, O_WRONLY, flags) : NULL;
	if (!writer) {
		if (reader)
			file_release(reader);
		return -ENOMEM;
	}
	if ((fds[0] = descriptor_install(reader, 0, flags & O_CLOEXEC)) < 0) {
		file_release(writer);
		return fds[0];
	}
	if ((fds[1] = descriptor_install(writer, 0, flags & O_CLOEXEC)) < 0) {
		sys_close(fds[0]);
		return fds[1];
	}
	return 0;
}

long sys_pipe2(uaddr_t result, int flags)
{
	int fds[2];
	int error = pipe_create(fds, flags);

	if (!error && (error = copy_to_user(result, fds, sizeof(fds)))) {
		sys_close(fds[0]);
		sys_close(fds[1]);
	}
	return error;
}

long sys_pipe(uaddr_t result)
{
	return sys_pipe2(result, 0);
}
