// timerfd: a timer that is read. It interrupts only for its first unread expiry, and a read works out the rest.
#include "clock.h"
#include "file.h"
#include "syscall.h"
#include "vm.h"

#define TFD_TIMER_CANCEL_ON_SET 2 // Nobody can set the clock.

struct timerfd {
	struct mutex lock;
	int clock;
	nsec_t first, interval; // The first expiry that has not been read: FOREVER if the timer is off.
	struct timer timer;
	struct file_waitq waitq;
};

struct setting {
	struct timespec interval, value;
};

static void timerfd_expire(struct timer *timer)
{
	file_wakeup(timer->owner);
}

static void set_first(struct timerfd *timerfd, nsec_t first)
{
	timerfd->first = first;
	if (first != FOREVER)
		timer_start(&timerfd->timer, MAX(first, 0));
	else
		timer_cancel(&timerfd->timer);
}

// The timer may have rung on a processor whose time is ahead of this one's.
static uint64_t expiries(struct timerfd *timerfd)
{
	nsec_t late = clock_now() - timerfd->first;

	if (timerfd->first == FOREVER || (late < 0 && timerfd->timer.armed))
		return 0;
	return 1 + (timerfd->interval ? MAX(late, 0) / timerfd->interval : 0);
}

static nsec_t expiry_after(struct timerfd *timerfd, uint64_t count)
{
	return count > 0 && !timerfd->interval ? FOREVER : timerfd->first + count * timerfd->interval;
}

static long timerfd_read(struct file *file, uaddr_t buffer, size_t length, off_t *offset UNUSED)
{
	struct timerfd *timerfd = file->object;

	if (length < sizeof(uint64_t))
		return -EINVAL;
	mutex_lock(&timerfd->lock);
	uint64_t count = expiries(timerfd);
	if (count > 0)
		set_first(timerfd, expiry_after(timerfd, count));
	mutex_unlock(&timerfd->lock);
	if (count == 0)
		return -EAGAIN;
	return copy_to_user(buffer, &count, sizeof(count)) ? -EFAULT : (long)sizeof(count);
}

static int timerfd_poll(struct file *file)
{
	struct timerfd *timerfd = file->object;

	mutex_lock(&timerfd->lock);
	bool ready = expiries(timerfd) > 0;
	mutex_unlock(&timerfd->lock);
	return ready ? POLLIN : 0;
}

static void timerfd_close(struct file *file)
{
	set_first(file->object, FOREVER);
}

static const struct file_operations timerfd_operations = {
	.read = timerfd_read,
	.poll = timerfd_poll,
	.close = timerfd_close,
};

long sys_timerfd_create(int clock, int flags)
{
	if (flags & ~(O_NONBLOCK | O_CLOEXEC) ||
	    (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME))
		return -EINVAL;
	struct file *file = file_alloc_with_object(&timerfd_operations, flags, "<timerfd>", sizeof(struct timerfd));
	if (!file)
		return -ENOMEM;
	struct timerfd *timerfd = file->object;
	timerfd->lock = MUTEX("timerfd");
	timerfd->clock = clock;
	timerfd->first = FOREVER;
	timerfd->timer = (struct timer){ .expire = timerfd_expire, .owner = &timerfd->waitq };
	file->waitq = &timerfd->waitq;
	return descriptor_install(file, 0, flags & O_CLOEXEC);
}

static int timerfd_of(int fd, struct timerfd **result)
{
	struct file *file = descriptor_file(fd);

	if (!file || file->operations != &timerfd_operations)
		return file ? -EINVAL : -EBADF;
	*result = file->object;
	return 0;
}

static struct setting current_setting(struct timerfd *timerfd)
{
	nsec_t next = expiry_after(timerfd, expiries(timerfd)), left = next - clock_now();

	return (struct setting){ to_timespec(timerfd->interval), to_timespec(next == FOREVER ? 0 : MAX(left, 1)) };
}

long sys_timerfd_gettime(int fd, uaddr_t result)
{
	struct timerfd *timerfd;
	int error = timerfd_of(fd, &timerfd);

	if (error)
		return error;
	mutex_lock(&timerfd->lock);
	struct setting setting = current_setting(timerfd);
	mutex_unlock(&timerfd->lock);
	return copy_to_user(result, &setting, sizeof(setting));
}

long sys_timerfd_settime(int fd, int flags, uaddr_t new, uaddr_t old)
{
	struct timerfd *timerfd;
	struct setting setting;
	nsec_t interval, first;
	int error;

	if ((error = copy_from_user(&setting, new, sizeof(setting))) || (error = timerfd_of(fd, &timerfd)))
		return error;
	if (flags & ~(TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET) || from_timespec(setting.interval, &interval) ||
	    from_timespec(setting.value, &first))
		return -EINVAL;
	if (first == 0)
		first = FOREVER;
	else if (!(flags & TIMER_ABSTIME))
		first += clock_now();
	else if (timerfd->clock == CLOCK_REALTIME)
		first -= boot_time;

	mutex_lock(&timerfd->lock);
	setting = current_setting(timerfd);
	timerfd->interval = interval;
	set_first(timerfd, first);
	mutex_unlock(&timerfd->lock);
	return old ? copy_to_user(old, &setting, sizeof(setting)) : 0;
}
