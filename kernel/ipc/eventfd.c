// eventfd: a counter that writes add to, and that a read takes.
#include "file.h"
#include "syscall.h"
#include "vm.h"

#define EFD_SEMAPHORE 1
#define COUNT_MAX (UINT64_MAX - 1)

struct eventfd {
	struct spinlock lock;
	uint64_t count;
	bool one_at_a_time;
	struct file_waitq waitq;
};

static long eventfd_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	struct eventfd *event = file->object;

	if (length < sizeof(uint64_t))
		return -EINVAL;
	spin_lock(&event->lock);
	uint64_t taken = event->one_at_a_time ? event->count > 0 : event->count;
	event->count -= taken;
	spin_unlock(&event->lock);
	if (taken == 0)
		return -EAGAIN;
	file_wakeup_writers(&event->waitq);
	return copy_to_user(buffer, &taken, sizeof(taken)) ? -EFAULT : (long)sizeof(taken);
}

static long eventfd_write(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	struct eventfd *event = file->object;
	uint64_t added;

	if (length != sizeof(added))
		return -EINVAL;
	if (copy_from_user(&added, buffer, sizeof(added)))
		return -EFAULT;
	if (added > COUNT_MAX)
		return -EINVAL;
	spin_lock(&event->lock);
	bool fits = added <= COUNT_MAX - event->count;
	if (fits)
		event->count += added;
	spin_unlock(&event->lock);
	if (!fits)
		return -EAGAIN;
	file_wakeup(&event->waitq);
	return sizeof(added);
}

static int eventfd_poll(struct file *file)
{
	uint64_t count = __atomic_load_n(&((struct eventfd *)file->object)->count, __ATOMIC_ACQUIRE);

	return (count > 0 ? POLLIN : 0) | (count < COUNT_MAX ? POLLOUT : 0);
}

static const struct file_operations eventfd_operations = {
	.read = eventfd_read,
	.write = eventfd_write,
	.poll = eventfd_poll,
};

long sys_eventfd2(int count, int flags)
{
	if (flags & ~(EFD_SEMAPHORE | O_NONBLOCK | O_CLOEXEC))
		return -EINVAL;
	struct file *file = file_alloc_with_object(&eventfd_operations, flags, "<eventfd>", sizeof(struct eventfd));
	if (!file)
		return -ENOMEM;
	struct eventfd *event = file->object;
	event->lock.name = "eventfd";
	event->count = (unsigned int)count;
	event->one_at_a_time = flags & EFD_SEMAPHORE;
	file->waitq = &event->waitq;
	return descriptor_install(file, 0, flags & O_CLOEXEC);
}

long sys_eventfd(int count)
{
	return sys_eventfd2(count, 0);
}
