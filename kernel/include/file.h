// Open files and descriptors.
#pragma once

#include "fs.h"

struct file;

// Where to wait for a pipe or a device. A thread in poll waits for many at once, so it sleeps on a queue of its own and
// leaves its slot's bit in each of these. A bit that outlives its poll costs one needless wakeup.
struct file_waitq {
	struct waitq blocked;
	ticket_t news; // Like its count of wakeups, but without those that only made room for writers.
	uint64_t pollers[NTHREAD / 64];
};

// None of these waits for the other end. One that would have to returns -EAGAIN, and the caller sleeps on the file's
// waitq. Any may be null.
struct file_operations {
	int (*open)(struct file *file);
	long (*read)(struct file *file, uaddr_t buffer, size_t length, off_t *offset);
	long (*write)(struct file *file, uaddr_t buffer, size_t length, off_t *offset);
	int (*poll)(struct file *file);
	long (*ioctl)(struct file *file, unsigned int request, uaddr_t argument);
	void (*close)(struct file *file);
	bool seekable;
};

struct file {
	const struct file_operations *operations;
	int references;
	int flags; // O_RDONLY and so on.
	off_t offset;
	struct inode *inode; // Null for a pipe that has no name.
	struct file_waitq *waitq;
	struct pipe *pipe;
	struct socket *socket;
	void *object;     // An epoll, an eventfd or a timerfd. It is freed with the file.
	int port;         // Of the link.
	int watches;      // By epolls, whose lock guards it.
	bool was_watched; // If not, closing it need not take that lock.
	char path[PATH_KEPT];
};

// The majors of device files. images/disk/devices.ts makes the files.
enum device_major {
	MAJOR_MEMORY = 1, // Minors 3, 5, 7, 8 and 9: null, zero, full, random and urandom.
	MAJOR_CONSOLE = 5,
	MAJOR_DISK = 8,
	MAJOR_LINK = 240, // The minor is the port.
	MAJOR_DTRACE = 241,
	MAJOR_DESCRIPTOR = 243, // Opening it duplicates the descriptor that the minor names.
};

#define MAJOR(device) ((device) >> 8)
#define MINOR(device) ((device) & 0xff)

extern const struct file_operations regular_operations, directory_operations, pipe_operations, memory_operations,
	console_operations, disk_operations, link_operations, dtrace_operations;

INLINE bool is_descriptor_device(struct inode *inode)
{
	return S_ISCHR(inode->disk.mode) && MAJOR(inode->disk.device) == MAJOR_DESCRIPTOR;
}

INLINE bool file_readable(struct file *file)
{
	return (file->flags & O_ACCMODE) != O_WRONLY && !(file->flags & O_PATH);
}

INLINE bool file_writable(struct file *file)
{
	return (file->flags & O_ACCMODE) != O_RDONLY;
}

#define IOV_MAX 1024
#define PIPE_SIZE 65536
#define TRANSFER_MAX 0x7ffff000UL // Bytes in one read or write, as on Linux.

// What a transfer returns when it cannot go on: an error counts only if nothing was moved.
INLINE long done_or(size_t done, long error)
{
	return done > 0 ? (long)done : error;
}

// file.c
bool transfer_may_go_on(void);
struct file *file_alloc(const struct file_operations *operations, int flags, const char *path);
struct file *file_alloc_with_object(const struct file_operations *operations, int flags, const char *path, size_t size);
struct file *file_hold(struct file *file);
void file_release(struct file *file);
long file_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset);
long file_write(struct file *file, uaddr_t buffer, size_t length, off_t *offset);

// descriptor.c
struct proc;
struct file *descriptor_hold(int fd); // Null if it is not open. The caller releases it.
struct file *descriptor_file(int fd); // Likewise, but good only until the system call returns.
void descriptors_give_back(void);
bool descriptor_is_open(int fd);
int descriptor_set_close_on_exec(int fd, bool close_on_exec);
struct inode *cwd_hold(void);
int descriptor_inode(int fd, struct inode **result);
int descriptor_find_free(int lowest);
int descriptor_install(struct file *file, int lowest, bool close_on_exec);
void descriptors_copy(struct proc *child, struct proc *parent);
void descriptors_close(bool only_close_on_exec);

// sys_open.c, pipe.c and poll.c
int file_open(int at, const char *path, int flags, mode_t mode);
int pipe_create(int fds[2], int flags);
void file_wakeup(struct file_waitq *queue);
void file_wakeup_writers(struct file_waitq *queue);
void file_poll_later(struct file_waitq *queue);
int file_poll(struct file *file);

// epoll.c, record_lock.c and net/sys_message.c
void epoll_forget(struct file *file);
long record_lock_control(int fd, struct file *file, int command, uaddr_t argument);
void record_locks_release(struct inode *inode, void *owner);
long socket_transfer(struct file *file, uaddr_t buffer, size_t length, bool writing);
long socket_transfer_vector(struct file *file, uaddr_t vector, int count, bool writing);
