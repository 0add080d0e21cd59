// Reading and writing files on the disk. Each block is held, and fs_lock let go, while the user's memory is touched.
#include "file.h"
#include "kernel.h"
#include "signal.h"
#include "vm.h"

static int read_block(struct inode *inode, uaddr_t to, size_t length, off_t offset)
{
	mutex_lock(&fs_lock);
	struct buf *buf = inode_block(inode, offset, false);
	mutex_unlock(&fs_lock);

	if (!buf)
		return zero_in_space(this_proc()->space, to, length);
	int error = copy_to_user(to, buf->data + offset % BLOCK_SIZE, length);
	cache_release(buf);
	return error;
}

static long regular_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	struct inode *inode = file->inode;
	size_t done = 0;
	int error = 0;

	// Processes and threads that share an open file share its offset, and must take turns at moving it.
	if (file->references > 1 && offset == &file->offset)
		rw_lock_write(&inode->lock);
	else
		rw_lock_read(&inode->lock);
	while (done < length && *offset < inode->disk.size && transfer_may_go_on()) {
		size_t part = rest_of_page(*offset, MIN(length - done, (size_t)(inode->disk.size - *offset)));

		if ((error = read_block(inode, buffer + done, part, *offset)))
			break;
		done += part;
		*offset += part;
	}
	rw_unlock(&inode->lock);
	return done_or(done, error);
}

static int write_block(struct inode *inode, uaddr_t from, size_t length, off_t offset)
{
	mutex_lock(&fs_lock);
	if (offset > inode->disk.size)
		inode_forget_tail(inode);
	struct buf *buf = inode_block(inode, offset, true);
	mutex_unlock(&fs_lock);

	if (!buf)
		return -ENOSPC;
	int error = copy_from_user(buf->data + offset % BLOCK_SIZE, from, length);
	page_was_written(buf->data);

	mutex_lock(&fs_lock);
	cache_dirty(buf);
	cache_release(buf);
	if (error)
		inode_truncate(inode, inode->disk.size); // Take back whatever landed past the end.
	else
		inode->disk.size = MAX(inode->disk.size, offset + (off_t)length);
	mutex_unlock(&fs_lock);
	return error;
}

static long regular_write(struct file *file, uaddr_t buffer, size_t length, off_t *offset)
{
	struct inode *inode = file->inode;
	unsigned long own_limit = this_proc()->limits[RLIMIT_FSIZE].rlim_cur;
	off_t limit = MIN(own_limit, FILE_SIZE_MAX);
	size_t done = 0;
	int error = 0;

	// Running programs map the cache's pages, and would see the change.
	if (inode->executions > 0)
		return -ETXTBSY;
	rw_lock_write(&inode->lock);
	if (file->flags & O_APPEND)
		*offset = inode->disk.size;
	while (done < length && transfer_may_go_on()) {
		size_t part = rest_of_page(*offset, MIN(length - done, (size_t)(limit - *offset)));

		if ((error = *offset >= limit ? -EFBIG : write_block(inode, buffer + done, part, *offset)))
			break;
		done += part;
		*offset += part;
	}
	mutex_lock(&fs_lock);
	inode_modified(inode);
	if (file->flags & O_DSYNC)
		cache_flush();
	mutex_unlock(&fs_lock);
	rw_unlock(&inode->lock);

	if (done == 0 && error == -EFBIG && limit == own_limit)
		signal_send_self(SIGXFSZ);
	return done_or(done, error);
}

static long directory_read(struct file *file UNUSED, uaddr_t buffer UNUSED, size_t length UNUSED, off_t *offset UNUSED)
{
	return -EISDIR;
}

const struct file_operations regular_operations = { .read = regular_read, .write = regular_write, .seekable = true };
const struct file_operations directory_operations = { .read = directory_read, .seekable = true };
