// A process's table of descriptors, which its threads share. Releasing a file may sleep, so it is never done under the
// table's lock.
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "syscall.h"

#define CHANGEABLE_FLAGS (O_APPEND | O_NONBLOCK)
#define CLOSE_RANGE_CLOEXEC 4

INLINE int descriptor_limit(void)
{
	return this_proc()->limits[RLIMIT_NOFILE].rlim_cur;
}

INLINE struct file *file_at(int fd)
{
	return fd >= 0 && fd < NOFILE ? this_proc()->files[fd] : NULL;
}

bool descriptor_is_open(int fd)
{
	return file_at(fd);
}

struct file *descriptor_hold(int fd)
{
	spin_lock(&this_proc()->files_lock);
	struct file *file = file_at(fd);
	if (file)
		file_hold(file);
	spin_unlock(&this_proc()->files_lock);
	return file;
}

// Another thread may close the descriptor at any moment, so the file is held until the call is over. A thread that is
// alone is spared that.
struct file *descriptor_file(int fd)
{
	struct thread *thread = this_thread();

	if (thread->proc->thread_count == 1)
		return file_at(fd);
	for (int i = 0; i < thread->borrowed_count; i++) {
		if (thread->borrowed[i] == file_at(fd))
			return thread->borrowed[i];
	}
	if (thread->borrowed_count == BORROWED_MAX)
		panic("descriptor_file: a call that uses this many files must use descriptor_hold");
	struct file *file = descriptor_hold(fd);
	if (file)
		thread->borrowed[thread->borrowed_count++] = file;
	return file;
}

void descriptors_give_back(void)
{
	struct thread *thread = this_thread();

	while (thread->borrowed_count > 0)
		file_release(thread->borrowed[--thread->borrowed_count]);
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

struct inode *cwd_hold(void)
{
	spin_lock(&this_proc()->files_lock);
	struct inode *cwd = inode_hold(this_proc()->cwd);
	spin_unlock(&this_proc()->files_lock);
	return cwd;
}

int descriptor_find_free(int lowest)
{
	for (int fd = lowest; fd < descriptor_limit(); fd++) {
		if (!this_proc()->files[fd])
			return fd;
	}
	return -EMFILE;
}

// Takes over the caller's reference to the file, even if it fails. From then on another thread may close it.
int descriptor_install(struct file *file, int lowest, bool close_on_exec)
{
	struct proc *proc = this_proc();

	spin_lock(&proc->files_lock);
	int fd = descriptor_find_free(lowest);
	if (fd >= 0) {
		proc->files[fd] = file;
		proc->close_on_exec[fd] = close_on_exec;
	}
	spin_unlock(&proc->files_lock);
	if (fd < 0)
		file_release(file);
	return fd;
}

// Puts a file, or null, in place of whatever a descriptor had. Returns whether it had anything.
static bool descriptor_replace(int fd, struct file *file, bool close_on_exec)
{
	struct proc *proc = this_proc();

	spin_lock(&proc->files_lock);
	struct file *old = proc->files[fd];
	proc->files[fd] = file;
	proc->close_on_exec[fd] = close_on_exec;
	spin_unlock(&proc->files_lock);
	if (!old)
		return false;
	record_locks_release(old->inode, proc);
	file_release(old);
	return true;
}

int descriptor_set_close_on_exec(int fd, bool close_on_exec)
{
	spin_lock(&this_proc()->files_lock);
	bool open = file_at(fd);
	if (open)
		this_proc()->close_on_exec[fd] = close_on_exec;
	spin_unlock(&this_proc()->files_lock);
	return open ? 0 : -EBADF;
}

void descriptors_copy(struct proc *child, struct proc *parent)
{
	spin_lock(&parent->files_lock);
	for (int fd = 0; fd < NOFILE; fd++) {
		if (parent->files[fd]) {
			child->files[fd] = file_hold(parent->files[fd]);
			child->close_on_exec[fd] = parent->close_on_exec[fd];
		}
	}
	spin_unlock(&parent->files_lock);
}

void descriptors_close(bool only_close_on_exec)
{
	struct proc *proc = this_proc();

	for (int fd = 0; fd < NOFILE; fd++) {
		if (proc->files[fd] && (proc->close_on_exec[fd] || !only_close_on_exec))
			descriptor_replace(fd, NULL, false);
	}
}

long sys_close(int fd)
{
	return file_at(fd) && descriptor_replace(fd, NULL, false) ? 0 : -EBADF;
}

long sys_close_range(int first, int last, int flags)
{
	if ((unsigned int)first > (unsigned int)last || flags & ~CLOSE_RANGE_CLOEXEC)
		return -EINVAL;
	for (unsigned int fd = first; fd <= (unsigned int)last && fd < NOFILE; fd++) {
		if (!file_at(fd))
			continue;
		if (flags & CLOSE_RANGE_CLOEXEC)
			descriptor_set_close_on_exec(fd, true);
		else
			descriptor_replace(fd, NULL, false);
	}
	return 0;
}

long sys_dup(int fd)
{
	struct file *file = descriptor_hold(fd);

	return file ? descriptor_install(file, 0, false) : -EBADF;
}

long sys_dup3(int from, int to, int flags)
{
	if (from == to || flags & ~O_CLOEXEC)
		return -EINVAL;
	struct file *file = to >= 0 && to < descriptor_limit() ? descriptor_hold(from) : NULL;
	if (!file)
		return -EBADF;
	descriptor_replace(to, file, flags & O_CLOEXEC);
	return to;
}

long sys_dup2(int from, int to)
{
	if (from == to)
		return file_at(from) ? to : -EBADF;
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
		return descriptor_set_close_on_exec(fd, value & FD_CLOEXEC);
	case F_GETFL:
		return file->flags;
	case F_SETFL:
		file->flags = (file->flags & ~CHANGEABLE_FLAGS) | (value & CHANGEABLE_FLAGS);
		return 0;
	case F_GETLK:
	case F_SETLK:
	case F_SETLKW:
	case F_OFD_GETLK ... F_OFD_SETLKW:
		return record_lock_control(fd, file, command, argument);
	case F_GETPIPE_SZ:
		return file->pipe ? PIPE_SIZE : -EBADF;
	default:
		return -EINVAL;
	}
}
