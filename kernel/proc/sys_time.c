// Reading clocks, and sleeping.
#include "proc.h"
#include "syscall.h"
#include "vm.h"

#define NSEC_PER_USEC 1000
#define SECONDS_MAX (100L * 365 * 24 * 3600) // Longer times are cut to this, so that sums of them cannot overflow.

struct timespec to_timespec(nsec_t time)
{
	return (struct timespec){ time / NSEC_PER_SEC, time % NSEC_PER_SEC };
}

struct timeval to_timeval(nsec_t time)
{
	return (struct timeval){ time / NSEC_PER_SEC, time % NSEC_PER_SEC / NSEC_PER_USEC };
}

int from_timespec(struct timespec time, nsec_t *result)
{
	if (time.tv_sec < 0 || time.tv_nsec < 0 || time.tv_nsec >= NSEC_PER_SEC)
		return -EINVAL;
	*result = MIN(time.tv_sec, SECONDS_MAX) * NSEC_PER_SEC + time.tv_nsec;
	return 0;
}

int from_timeval(struct timeval time, nsec_t *result)
{
	if (time.tv_usec < 0 || time.tv_usec >= NSEC_PER_SEC / NSEC_PER_USEC)
		return -EINVAL;
	return from_timespec((struct timespec){ time.tv_sec, (long)time.tv_usec * NSEC_PER_USEC }, result);
}

static int time_from_user(uaddr_t address, nsec_t *result)
{
	struct timespec time;

	return copy_from_user(&time, address, sizeof(time)) ? -EFAULT : from_timespec(time, result);
}

static int time_to_user(uaddr_t address, nsec_t value)
{
	struct timespec time = to_timespec(value);

	return copy_to_user(address, &time, sizeof(time));
}

// The CPUs' clocks differ a little, but no program is told an earlier time than any has been told before.
static nsec_t time_for_user(void)
{
	static nsec_t latest;
	nsec_t seen = __atomic_load_n(&latest, __ATOMIC_SEQ_CST);

	clock_reach(seen);
	nsec_t now = clock_now();
	while (seen < now &&
	       !__atomic_compare_exchange_n(&latest, &seen, now, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
		continue;
	return now;
}

// A wait that was stopped and continued starts again from its first instruction, but keeps its old deadline.
long restart_with_deadline(nsec_t deadline)
{
	this_thread()->restart_deadline = deadline == FOREVER ? 0 : deadline;
	return -ERESTARTNOHAND;
}

nsec_t deadline_after(nsec_t duration)
{
	nsec_t kept = this_thread()->restart_deadline;

	this_thread()->restart_deadline = 0;
	return kept ? kept : duration == 0 ? AT_ONCE : time_for_user() + duration;
}

// A null timeout means for ever.
int deadline_from_user(uaddr_t timeout, nsec_t *deadline)
{
	nsec_t duration;

	*deadline = FOREVER;
	if (!timeout)
		return 0;
	int error = time_from_user(timeout, &duration);
	if (!error)
		*deadline = deadline_after(duration);
	return error;
}

// The time on a clock, or -EINVAL.
static nsec_t clock_read(int clock)
{
	if (is_cpu_clock(clock)) {
		spin_lock(&proc_lock);
		nsec_t time = cpu_clock_read(clock);
		spin_unlock(&proc_lock);
		return time;
	}
	switch (clock) {
	case CLOCK_REALTIME:
	case CLOCK_REALTIME_COARSE:
	case CLOCK_TAI:
		return boot_time + time_for_user();
	case CLOCK_MONOTONIC:
	case CLOCK_MONOTONIC_RAW:
	case CLOCK_MONOTONIC_COARSE:
	case CLOCK_BOOTTIME:
		return time_for_user();
	default:
		return -EINVAL;
	}
}

long sys_clock_gettime(int clock, uaddr_t result)
{
	nsec_t time = clock_read(clock);

	return time < 0 ? time : time_to_user(result, time);
}

long sys_clock_getres(int clock, uaddr_t result)
{
	if (clock_read(clock) < 0)
		return -EINVAL;
	return result ? time_to_user(result, 1) : 0;
}

long sys_gettimeofday(uaddr_t result, uaddr_t zone)
{
	struct timeval time = to_timeval(clock_read(CLOCK_REALTIME));
	int greenwich[2] = { 0, 0 };

	if (result && copy_to_user(result, &time, sizeof(time)))
		return -EFAULT;
	return zone ? copy_to_user(zone, greenwich, sizeof(greenwich)) : 0;
}

long sys_time(uaddr_t result)
{
	long seconds = clock_read(CLOCK_REALTIME) / NSEC_PER_SEC;

	return result && copy_to_user(result, &seconds, sizeof(seconds)) ? -EFAULT : seconds;
}

long sys_clock_nanosleep(int clock, int flags, uaddr_t request, uaddr_t remaining)
{
	nsec_t time;
	int error = time_from_user(request, &time);

	if (error)
		return error;
	if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
		return -EINVAL;
	if (flags & TIMER_ABSTIME) {
		nsec_t deadline = clock == CLOCK_REALTIME ? MAX(time - boot_time, 0) : time;
		return sleep_until(deadline) == -ETIMEDOUT ? 0 : -ERESTARTNOHAND;
	}

	nsec_t deadline = deadline_after(time);
	if (sleep_until(deadline) == -ETIMEDOUT)
		return 0;
	nsec_t left = deadline - clock_now();
	if (remaining && time_to_user(remaining, MAX(left, 0)))
		return -EFAULT;
	return restart_with_deadline(deadline);
}

long sys_nanosleep(uaddr_t request, uaddr_t remaining)
{
	return sys_clock_nanosleep(CLOCK_MONOTONIC, 0, request, remaining);
}
