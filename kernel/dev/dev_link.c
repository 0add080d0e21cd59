// The link: byte streams to and from the host. /dev/host/* are fixed ports, and each open of /dev/dtrace makes one.
#include "devices.h"
#include "file.h"
#include "proc.h"
#include "vm.h"

#define FIXED_PORTS 4
#define LINK_ENDED (-1)

enum link_command { LINK_SEND = 1, LINK_RECEIVE, LINK_COUNT, LINK_OPEN, LINK_CLOSE };

static struct spinlock link_lock = { .name = "link_lock" };
static struct file_waitq link_waitq; // One for all ports, since the interrupt does not say which has news.

static int link_command(enum link_command command, int port, void *buffer, size_t length)
{
	spin_lock(&link_lock);
	device_write(LINK_PORT, port);
	if (buffer) {
		device_write(LINK_ADDRESS, kernel_to_physical(buffer));
		device_write(LINK_LENGTH, length);
	}
	device_write(LINK_COMMAND, command);
	int result = device_read(LINK_RESULT);
	spin_unlock(&link_lock);
	return result;
}

void link_interrupt(void)
{
	file_wakeup(&link_waitq);
}

// The device reads and writes the user's pages directly.
static long link_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	size_t done = 0;

	while (done < length) {
		size_t part = rest_of_page(buffer + done, length - done);
		char *target = user_byte(this_proc()->space, buffer + done, PROT_WRITE);

		if (!target)
			return done_or(done, -EFAULT);
		int received = link_command(LINK_RECEIVE, file->port, target, part);
		if (received > 0)
			page_was_written(target - (buffer + done) % PAGE_SIZE);
		user_byte_done(this_proc()->space);
		if (received <= 0)
			return done_or(done, received == LINK_ENDED ? 0 : -EAGAIN);
		done += received;
		if (received < part)
			break;
	}
	return done;
}

static long link_write(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	char *source = user_byte(this_proc()->space, buffer, PROT_READ);

	if (!source)
		return -EFAULT;
	int sent = link_command(LINK_SEND, file->port, source, rest_of_page(buffer, length));
	user_byte_done(this_proc()->space);
	return sent == LINK_ENDED ? -EPIPE : sent == 0 ? -EAGAIN : sent;
}

static int link_poll(struct file *file)
{
	int waiting = link_command(LINK_COUNT, file->port, NULL, 0);

	return POLLOUT | (waiting == LINK_ENDED && file_readable(file) ? POLLHUP : 0) | (waiting != 0 ? POLLIN : 0);
}

static int link_open(struct file *file)
{
	file->port = MINOR(file->inode->disk.device);
	file->waitq = &link_waitq;
	return file->port < FIXED_PORTS ? 0 : -ENXIO;
}

static int dtrace_open(struct file *file)
{
	file->port = link_command(LINK_OPEN, 0, NULL, 0);
	file->waitq = &link_waitq;
	return file->port == LINK_ENDED ? -EBUSY : 0;
}

static void dtrace_close(struct file *file)
{
	if (file->port != LINK_ENDED)
		link_command(LINK_CLOSE, file->port, NULL, 0);
}

const struct file_operations link_operations = {
	.open = link_open,
	.read = link_read,
	.write = link_write,
	.poll = link_poll,
};

const struct file_operations dtrace_operations = {
	.open = dtrace_open,
	.read = link_read,
	.write = link_write,
	.poll = link_poll,
	.close = dtrace_close,
};
