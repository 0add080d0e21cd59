// The disk's driver, and /dev/disk. The disk takes one request at a time; the others wait in a queue.
#include "clock.h"
#include "cpu.h"
#include "file.h"
#include "kernel.h"
#include "vm.h"

enum disk_command { DISK_COMMAND_READ = 1, DISK_COMMAND_WRITE = 2 };

static struct spinlock disk_lock = { .name = "disk_lock" };
static struct buf *disk_queue; // The disk is working on the first.
static struct waitq disk_waiters;
static nsec_t disk_done_at; // On the clock of the CPU that takes the interrupts.

static void disk_start(struct buf *buf)
{
	device_write(DISK_SECTOR, buf->sector);
	device_write(DISK_COUNT, buf->size / SECTOR_SIZE);
	device_write(DISK_ADDRESS, kernel_to_physical(buf->data));
	device_write(DISK_COMMAND, buf->flags & BUF_READ ? DISK_COMMAND_READ : DISK_COMMAND_WRITE);
}

static void disk_submit(struct buf *buf)
{
	struct buf **link = &disk_queue;

	DTRACE_PROBE1(io, start, struct buf *, buf);
	spin_lock(&disk_lock);
	while (*link)
		link = &(*link)->queue_next;
	*link = buf;
	buf->queue_next = NULL;
	if (disk_queue == buf)
		disk_start(buf);
	spin_unlock(&disk_lock);
}

void disk_interrupt(void)
{
	spin_lock(&disk_lock);
	struct buf *buf = disk_queue;
	if (buf) {
		if (device_read(DISK_STATUS) != 0)
			buf->flags |= BUF_ERROR;
		buf->flags &= ~BUF_BUSY;
		DTRACE_PROBE1(io, done, struct buf *, buf);
		disk_done_at = clock_now();
		disk_queue = buf->queue_next;
		if (disk_queue)
			disk_start(disk_queue);
	}
	spin_unlock(&disk_lock);
	wakeup(&disk_waiters);
}

static void disk_wait(struct buf *buf)
{
	DTRACE_PROBE1(io, wait__start, struct buf *, buf);
	for (;;) {
		ticket_t ticket = waitq_ticket(&disk_waiters);
		// Under the lock, since the interrupt's handler may still be using the buf on another CPU.
		spin_lock(&disk_lock);
		bool busy = buf->flags & BUF_BUSY;
		spin_unlock(&disk_lock);
		if (!busy)
			break;
		sleep_on(&disk_waiters, ticket);
	}
	clock_reach(disk_done_at);
	DTRACE_PROBE1(io, wait__done, struct buf *, buf);
}

// direction is BUF_READ or BUF_WRITE. Returns 0 or -EIO, when the transfer is over.
int disk_transfer(struct buf *buf, int direction)
{
	buf->flags = (buf->flags & ~(BUF_READ | BUF_WRITE | BUF_ERROR)) | direction | BUF_BUSY;
	if (buf->flags & BUF_RAW)
		CPU_COUNT(phread);
	else if (direction == BUF_READ)
		CPU_COUNT(bread);
	else
		CPU_COUNT(bwrite);
	disk_submit(buf);
	disk_wait(buf);
	return buf->flags & BUF_ERROR ? -EIO : 0;
}

// The file system trusts what is on the disk, so no program may write there behind its back.
static int disk_open(struct file *file)
{
	return file_writable(file) ? -EROFS : 0;
}

// Every read goes to the disk, past the cache.
static long disk_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	off_t end = (off_t)superblock.blocks * BLOCK_SIZE;
	struct buf buf = { .flags = BUF_RAW, .data = page_alloc(), .inode = file->inode };
	size_t done = 0;
	int error = 0;

	if (!buf.data)
		return -ENOMEM;
	while (done < length && *offset < end && transfer_may_go_on()) {
		size_t skip = *offset % SECTOR_SIZE;
		size_t part = rest_of_page(*offset, length - done);

		buf.offset = *offset - skip;
		buf.sector = buf.offset / SECTOR_SIZE;
		buf.size = ROUND_UP(skip + part, SECTOR_SIZE);
		if ((error = disk_transfer(&buf, BUF_READ)) ||
		    (error = copy_to_user(buffer + done, buf.data + skip, part)))
			break;
		done += part;
		*offset += part;
	}
	page_release(buf.data);
	return done_or(done, error);
}

const struct file_operations disk_operations = { .open = disk_open, .read = disk_read, .seekable = true };
