// epoll: a poll whose list the kernel keeps. A wait looks at every file in the list, just as poll does.
#include "file.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define EPOLL_CTL_ADD 1
#define EPOLL_CTL_DEL 2
#define EPOLL_CTL_MOD 3

// The other events have poll's numbers.
#define EPOLLWRNORM 0x100
#define EPOLLRDHUP 0x2000
#define EPOLLONESHOT (1U << 30)
#define EPOLLET (1U << 31)

#define NSEC_PER_MSEC 1000000L
#define NEVER_REPORTED ((ticket_t)-1)

// It has no reference to its file. Closing the file for the last time removes it.
struct watch {
	struct file *file;
	int fd;
	struct epoll_event wanted;
	ticket_t reported; // The file's count of changes, when it last was.
	struct watch *next;
};

struct epoll {
	struct watch *watches;
	struct file_waitq waitq; // Woken when the list changes.
	struct epoll *next;
};

// Guards every epoll. It is taken before the files' own locks.
static struct mutex epoll_lock = MUTEX("epoll_lock");
static struct epoll *epolls;
static const struct file_operations epoll_operations;

INLINE struct epoll *epoll_of(struct file *file)
{
	return file->operations == &epoll_operations ? file->object : NULL;
}

// An edge is any wakeup of the file's queue, but room for writing is no news to one who only reads.
static ticket_t changes(struct watch *watch)
{
	struct file_waitq *queue = watch->file->waitq;

	if (watch->wanted.events & POLLOUT)
		return waitq_ticket(&queue->blocked);
	return __atomic_load_n(&queue->news, __ATOMIC_ACQUIRE);
}

static bool any_ready(struct epoll *epoll);

// What there is to report. It also has this thread woken when that may have changed.
static uint32_t watch_events(struct watch *watch, ticket_t *count)
{
	struct epoll *inner = epoll_of(watch->file);

	file_poll_later(watch->file->waitq);
	*count = changes(watch);
	if (inner)
		return any_ready(inner) ? watch->wanted.events & POLLIN : 0;
	if (watch->wanted.events & EPOLLET && *count == watch->reported)
		return 0;
	int events = file_poll(watch->file);
	return ((events & 0xff) | (events & POLLOUT ? EPOLLWRNORM : 0) | (events & POLLRDHUP ? EPOLLRDHUP : 0)) &
	       watch->wanted.events;
}

static bool any_ready(struct epoll *epoll)
{
	ticket_t count;

	for (struct watch *watch = epoll->watches; watch; watch = watch->next) {
		if (watch_events(watch, &count))
			return true;
	}
	return false;
}

// Moves the watches before *link to the end, so that a short buffer does not always get the same ones.
static void rotate(struct epoll *epoll, struct watch **link)
{
	struct watch *rest = *link, **end = &rest;

	*link = NULL;
	while (*end)
		end = &(*end)->next;
	*end = epoll->watches;
	epoll->watches = rest;
}

static long report(struct epoll *epoll, uaddr_t events, int room)
{
	struct watch **link = &epoll->watches;
	int done = 0;

	for (; *link && done < room; link = &(*link)->next) {
		struct watch *watch = *link;
		ticket_t count;
		struct epoll_event event = { .events = watch_events(watch, &count), .data = watch->wanted.data };

		if (!event.events)
			continue;
		if (copy_to_user(events + done * sizeof(event), &event, sizeof(event)))
			return done_or(done, -EFAULT);
		done++;
		watch->reported = count;
		if (watch->wanted.events & EPOLLONESHOT)
			watch->wanted.events = 0;
	}
	rotate(epoll, link);
	return done;
}

static long wait_until(int fd, uaddr_t events, int room, nsec_t deadline, uaddr_t mask, size_t mask_size)
{
	struct file *file = descriptor_file(fd);
	struct thread *thread = this_thread();

	if (!file || !epoll_of(file) || room <= 0)
		return file ? -EINVAL : -EBADF;
	long result = mask ? signal_block_during_call(mask, mask_size) : 0;
	for (bool timed_out = deadline == AT_ONCE; !result;) {
		ticket_t ticket = waitq_ticket(&thread->polling);

		file_poll_later(file->waitq);
		mutex_lock(&epoll_lock);
		result = report(epoll_of(file), events, room);
		mutex_unlock(&epoll_lock);
		if (result || timed_out)
			break;
		if (signal_pending(thread))
			return restart_with_deadline(deadline);
		timed_out = sleep_interruptibly(&thread->polling, ticket, deadline) == -ETIMEDOUT;
	}
	signal_end_call_mask();
	return result;
}

long sys_epoll_pwait(int fd, uaddr_t events, int room, int milliseconds, uaddr_t mask, size_t mask_size)
{
	nsec_t deadline = milliseconds < 0 ? FOREVER : deadline_after(milliseconds * NSEC_PER_MSEC);

	return wait_until(fd, events, room, deadline, mask, mask_size);
}

long sys_epoll_wait(int fd, uaddr_t events, int room, int milliseconds)
{
	return sys_epoll_pwait(fd, events, room, milliseconds, 0, 0);
}

long sys_epoll_pwait2(int fd, uaddr_t events, int room, uaddr_t timeout, uaddr_t mask, size_t mask_size)
{
	nsec_t deadline;
	int error = deadline_from_user(timeout, &deadline);

	return error ? error : wait_until(fd, events, room, deadline, mask, mask_size);
}

static void watch_remove(struct watch **link)
{
	struct watch *watch = *link;

	*link = watch->next;
	watch->file->watches--;
	kfree(watch);
}

// One epoll may watch another, which then watches no third. So there are no loops, and the stack is safe.
static bool nests_too_deeply(struct file *outer, struct epoll *inner)
{
	for (struct watch *watch = inner->watches; watch; watch = watch->next) {
		if (epoll_of(watch->file))
			return true;
	}
	return outer->watches > 0;
}

static int change_list(struct file *owner, int operation, int fd, struct file *file, struct epoll_event event)
{
	struct watch **link = &epoll_of(owner)->watches;

	while (*link && ((*link)->file != file || (*link)->fd != fd))
		link = &(*link)->next;
	if ((operation == EPOLL_CTL_ADD) == (*link != NULL))
		return *link ? -EEXIST : -ENOENT;
	if (operation == EPOLL_CTL_DEL) {
		watch_remove(link);
		return 0;
	}
	if (operation == EPOLL_CTL_ADD) {
		if (epoll_of(file) && nests_too_deeply(owner, epoll_of(file)))
			return -ELOOP;
		if (!(*link = kmalloc(sizeof(struct watch))))
			return -ENOMEM;
		**link = (struct watch){ .file = file, .fd = fd };
		file->watches++;
		file->was_watched = true;
	}
	event.events |= POLLERR | POLLHUP;
	(*link)->wanted = event;
	(*link)->reported = NEVER_REPORTED;
	file_wakeup(owner->waitq);
	return 0;
}

long sys_epoll_ctl(int epoll_fd, int operation, int fd, uaddr_t user_event)
{
	struct file *owner = descriptor_file(epoll_fd), *file = descriptor_file(fd);
	struct epoll_event event = { 0 };

	if (operation != EPOLL_CTL_DEL && copy_from_user(&event, user_event, sizeof(event)))
		return -EFAULT;
	if (!owner || !file)
		return -EBADF;
	// A file on the disk is always ready.
	if (!file->waitq)
		return -EPERM;
	if (!epoll_of(owner) || owner == file || operation < EPOLL_CTL_ADD || operation > EPOLL_CTL_MOD)
		return -EINVAL;
	mutex_lock(&epoll_lock);
	int error = change_list(owner, operation, fd, file, event);
	mutex_unlock(&epoll_lock);
	return error;
}

// The file is about to be closed. Until this returns, an epoll may still be looking at it.
void epoll_forget(struct file *file)
{
	mutex_lock(&epoll_lock);
	for (struct epoll *epoll = epolls; epoll && file->watches > 0; epoll = epoll->next) {
		for (struct watch **link = &epoll->watches; *link;) {
			if ((*link)->file == file)
				watch_remove(link);
			else
				link = &(*link)->next;
		}
	}
	mutex_unlock(&epoll_lock);
}

static int epoll_poll(struct file *file)
{
	mutex_lock(&epoll_lock);
	bool ready = any_ready(file->object);
	mutex_unlock(&epoll_lock);
	return ready ? POLLIN : 0;
}

static void epoll_close(struct file *file)
{
	struct epoll *epoll = file->object, **link = &epolls;

	mutex_lock(&epoll_lock);
	while (epoll->watches)
		watch_remove(&epoll->watches);
	while (*link != epoll)
		link = &(*link)->next;
	*link = epoll->next;
	mutex_unlock(&epoll_lock);
}

static const struct file_operations epoll_operations = { .poll = epoll_poll, .close = epoll_close };

long sys_epoll_create1(int flags)
{
	if (flags & ~O_CLOEXEC)
		return -EINVAL;
	struct file *file = file_alloc_with_object(&epoll_operations, 0, "<epoll>", sizeof(struct epoll));
	if (!file)
		return -ENOMEM;
	struct epoll *epoll = file->object;
	file->waitq = &epoll->waitq;
	mutex_lock(&epoll_lock);
	epoll->next = epolls;
	epolls = epoll;
	mutex_unlock(&epoll_lock);
	return descriptor_install(file, 0, flags & O_CLOEXEC);
}

long sys_epoll_create(int size)
{
	return size > 0 ? sys_epoll_create1(0) : -EINVAL;
}
