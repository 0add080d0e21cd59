// A process's table of descriptors.
#include "file.h"
#include "proc.h"
#include "syscall.h"

#define CHANGEABLE_FLAGS (O_APPEND | O_NONBLOCK)
#define CLOSE_RANGE_CLOEXEC 4

INLINE int descriptor_limit(void)
{
	return this_proc()->limits[RLIMIT_NOFILE].rlim_cur;
}

// Null if it is not open.
struct file *descriptor_file(int fd)
{
	return fd >= 0 && fd < NOFILE ? this_proc()->files[fd] : NULL;
}

// The inode of an open file, held.
int descriptor_inode(int fd, struct inode **result)
{
	struct file *file = descriptor_file(fd);

	if (!file || !file->inode)
		return file ? -ENOTDIR : -EBADF;
	*result = inode_hold(file->inode);
	return 0;
}

int descriptor_find_free(int lowest)
{
	for (int fd = lowest; fd < descriptor_limit(); fd++) {
		if (!this_proc()->files[fd])
			return fd;
	}
	return -EMFILE;
}

// Takes over the caller's reference to the file, even if it fails.
int descriptor_install(struct file *file, int lowest, bool close_on_exec)
{
	int fd = descriptor_find_free(lowest);

	if (fd < 0) {
		file_release(file);
		return fd;
	}
	this_proc()->files[fd] = file;
	this_proc()->close_on_exec[fd] = close_on_exec;
	return fd;
}

static void descriptor_close(int fd)
{
	struct file *file = this_proc()->files[fd];

	this_proc()->files[fd] = NULL;
	file_release(file);
}

void descriptors_copy(struct proc *child, struct proc *parent)
{
	for (int fd = 0; fd < NOFILE; fd++) {
		if (parent->files[fd]) {
			child->files[fd] = file_hold(parent->files[fd]);
			child->close_on_exec[fd] = parent->close_on_exec[fd];
		}
	}
}

void descriptors_close(bool only_close_on_exec)
{
	struct proc *proc = this_proc();

	for (int fd = 0; fd < NOFILE; fd++) {
		if (proc->files[fd] && (proc->close_on_exec[fd] || !only_close_on_exec))
			descriptor_close(fd);
	}
}

long sys_close(int fd)
{
	if (!descriptor_file(fd))
		return -EBADF;
	descriptor_close(fd);
	return 0;
}

long sys_close_range(int first, int last, int flags)
{
	if ((unsigned int)first > (unsigned int)last || flags & ~CLOSE_RANGE_CLOEXEC)
		return -EINVAL;
	for (unsigned int fd = first; fd <= (unsigned int)last && fd < NOFILE; fd++) {
		if (!descriptor_file(fd))
			continue;
		if (flags & CLOSE_RANGE_CLOEXEC)
			this_proc()->close_on_exec[fd] = true;
		else
			descriptor_close(fd);
	}
	return 0;
}

long sys_dup(int fd)
{
	struct file *file = descriptor_file(fd);

	return file ? descriptor_install(file_hold(file), 0, false) : -EBADF;
}

long sys_dup3(int from, int to, int flags)
{
	struct file *file = descriptor_file(from);

	if (from == to || flags & ~O_CLOEXEC)
		return -EINVAL;
	if (!file || to < 0 || to >= descriptor_limit())
		return -EBADF;
	if (descriptor_file(to))
		descriptor_close(to);
	return descriptor_install(file_hold(file), to, flags & O_CLOEXEC);
}

long sys_dup2(int from, int to)
{
	if (from == to)
		return descriptor_file(from) ? to : -EBADF;
	return sys_dup3(from, to, 0);
}

long sys_fcntl(int fd, int command, long argument)
{
	struct file *file = descriptor_file(fd);
	int value = argument;

	if (!file)
		return -EBADF;
	switch (command) {
	case F_DUPFD:
	case F_DUPFD_CLOEXEC:
		if (value < 0 || value >= descriptor_limit())
			return -EINVAL;
		return descriptor_install(file_hold(file), value, command == F_DUPFD_CLOEXEC);
	case F_GETFD:
		return this_proc()->close_on_exec[fd] ? FD_CLOEXEC : 0;
	case F_SETFD:
		this_proc()->close_on_exec[fd] = value & FD_CLOEXEC;
		return 0;
	case F_GETFL:
		return file->flags;
	case F_SETFL:
		file->flags = (file->flags & ~CHANGEABLE_FLAGS) | (value & CHANGEABLE_FLAGS);
		return 0;
	case F_GETPIPE_SZ:
		return file->pipe ? PIPE_SIZE : -EBADF;
	default:
		return -EINVAL;
	}
}
