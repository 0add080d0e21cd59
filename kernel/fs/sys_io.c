// The calls that work on any open file.
#include "file.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

long sys_read(int fd, uaddr_t buffer, size_t length)
{
	struct file *file = descriptor_file(fd);

	CPU_COUNT(sysread);
	return file ? file_read(file, buffer, length, &file->offset) : -EBADF;
}

long sys_write(int fd, uaddr_t buffer, size_t length)
{
	struct file *file = descriptor_file(fd);

	CPU_COUNT(syswrite);
	return file ? file_write(file, buffer, length, &file->offset) : -EBADF;
}

static int check_seekable(struct file *file, off_t offset)
{
	if (!file)
		return -EBADF;
	return !file->operations->seekable ? -ESPIPE : offset < 0 ? -EINVAL : 0;
}

long sys_pread64(int fd, uaddr_t buffer, size_t length, off_t offset)
{
	struct file *file = descriptor_file(fd);
	int error = check_seekable(file, offset);

	CPU_COUNT(sysread);
	return error ? error : file_read(file, buffer, length, &offset);
}

long sys_pwrite64(int fd, uaddr_t buffer, size_t length, off_t offset)
{
	struct file *file = descriptor_file(fd);
	int error = check_seekable(file, offset);

	CPU_COUNT(syswrite);
	return error ? error : file_write(file, buffer, length, &offset);
}

// With no `offset`, it uses the file's own.
static long transfer_vector(int fd, uaddr_t vector, int count, bool writing, off_t *offset)
{
	struct file *file = descriptor_file(fd);
	size_t done = 0;

	if (writing)
		CPU_COUNT(syswrite);
	else
		CPU_COUNT(sysread);
	if (!file)
		return -EBADF;
	if (count < 0 || count > IOV_MAX)
		return -EINVAL;
	if (file->socket)
		return socket_transfer_vector(file, vector, count, writing);
	if (!offset)
		offset = &file->offset;
	for (int i = 0; i < count; i++) {
		struct iovec piece;

		if (copy_from_user(&piece, vector + i * sizeof(piece), sizeof(piece)))
			return done_or(done, -EFAULT);
		// A read that has something must not wait for more.
		if (!writing && done > 0 && file->operations->poll && !(file->operations->poll(file) & POLLIN))
			break;
		long result = (writing ? file_write : file_read)(file, piece.iov_base, piece.iov_len, offset);
		if (result < 0)
			return done_or(done, result);
		done += result;
		if (result < piece.iov_len)
			break;
	}
	return done;
}

long sys_readv(int fd, uaddr_t vector, int count)
{
	return transfer_vector(fd, vector, count, false, NULL);
}

long sys_writev(int fd, uaddr_t vector, int count)
{
	return transfer_vector(fd, vector, count, true, NULL);
}

long sys_preadv(int fd, uaddr_t vector, int count, off_t offset)
{
	int error = check_seekable(descriptor_file(fd), offset);

	return error ? error : transfer_vector(fd, vector, count, false, &offset);
}

long sys_pwritev(int fd, uaddr_t vector, int count, off_t offset)
{
	int error = check_seekable(descriptor_file(fd), offset);

	return error ? error : transfer_vector(fd, vector, count, true, &offset);
}

long sys_lseek(int fd, off_t offset, int whence)
{
	struct file *file = descriptor_file(fd);
	int error = check_seekable(file, 0);

	if (error)
		return error;
	FS_PROBE(seek, file->inode, 0);
	if (whence == SEEK_CUR)
		offset += file->offset;
	else if (whence == SEEK_END && file->operations == &disk_operations)
		offset += superblock.blocks * BLOCK_SIZE;
	else if (whence == SEEK_END)
		offset += file->inode->disk.size;
	else if (whence != SEEK_SET)
		return -EINVAL;
	return offset < 0 ? -EINVAL : (file->offset = offset);
}

long sys_llseek(int fd, long high, long low, uaddr_t result, int whence)
{
	off_t offset = sys_lseek(fd, (unsigned long)high << 32 | low, whence);

	return offset < 0 ? offset : copy_to_user(result, &offset, sizeof(offset));
}

long sys_ioctl(int fd, int request, uaddr_t argument)
{
	struct file *file = descriptor_file(fd);
	int value;

	if (!file)
		return -EBADF;
	switch ((unsigned int)request) {
	case FIOCLEX:
	case FIONCLEX:
		return descriptor_set_close_on_exec(fd, request == FIOCLEX);
	case FIONBIO:
		if (copy_from_user(&value, argument, sizeof(value)))
			return -EFAULT;
		file->flags = value ? file->flags | O_NONBLOCK : file->flags & ~O_NONBLOCK;
		return 0;
	default:
		if (file->inode)
			FS_PROBE(ioctl, file->inode, 0);
		return file->operations->ioctl ? file->operations->ioctl(file, request, argument) : -ENOTTY;
	}
}

// The cache does not keep a file's blocks together, so this writes everything.
long sys_fsync(int fd)
{
	struct file *file = descriptor_file(fd);

	if (!file)
		return -EBADF;
	if (!file->operations->seekable)
		return -EINVAL;
	fs_sync();
	FS_PROBE(fsync, file->inode, 0);
	return 0;
}

long sys_sync(void)
{
	fs_sync();
	return 0;
}

// The cache takes no advice.
long sys_fadvise64(int fd)
{
	return check_seekable(descriptor_file(fd), 0);
}

// This error, unlike ENOSYS, makes glibc's posix_fallocate write the blocks itself.
long sys_fallocate(int fd)
{
	return descriptor_file(fd) ? -EOPNOTSUPP : -EBADF;
}
