// Interval timers. The real-time one is exact; the two that count processor time advance a tick at a time.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

static void alarm_expired(struct timer *timer)
{
	struct proc *proc = timer->owner;
	nsec_t interval = proc->itimers[ITIMER_REAL].interval;

	signal_send(proc, SIGALRM);
	if (interval)
		timer_repeat(timer, interval);
}

static void count_down(struct proc *proc, int which, int signal)
{
	struct itimer *timer = &proc->itimers[which];

	if (timer->remaining > 0 && (timer->remaining -= NSEC_PER_TICK) <= 0) {
		timer->remaining = timer->interval;
		signal_send(proc, signal);
	}
}

// Charges a tick to the process that the clock interrupted.
void itimer_tick(struct proc *proc, bool in_user_mode)
{
	if (in_user_mode) {
		proc->usage.user_ticks++;
		count_down(proc, ITIMER_VIRTUAL, SIGVTALRM);
	} else {
		proc->usage.system_ticks++;
	}
	count_down(proc, ITIMER_PROF, SIGPROF);

	unsigned long used = proc->usage.user_ticks + proc->usage.system_ticks;
	struct rlimit *limit = &proc->limits[RLIMIT_CPU];
	if (proc->space && used % HZ == 0 && used / HZ >= limit->rlim_cur)
		signal_send(proc, used / HZ >= limit->rlim_max ? SIGKILL : SIGXCPU);
}

static struct itimer itimer_get(int which)
{
	struct proc *proc = this_proc();
	struct itimer timer = proc->itimers[which];

	if (which == ITIMER_REAL)
		timer.remaining = timer_remaining(&proc->alarm);
	return timer;
}

static void itimer_set(int which, struct itimer timer)
{
	struct proc *proc = this_proc();

	if (which == ITIMER_REAL)
		timer_cancel(&proc->alarm);
	proc->itimers[which] = timer;
	if (which == ITIMER_REAL && timer.remaining) {
		proc->alarm.expire = alarm_expired;
		proc->alarm.owner = proc;
		timer_start(&proc->alarm, clock_now() + timer.remaining);
	}
}

static int itimer_to_user(uaddr_t address, struct itimer timer)
{
	struct itimerval value = { to_timeval(timer.interval), to_timeval(timer.remaining) };

	return copy_to_user(address, &value, sizeof(value));
}

long sys_getitimer(int which, uaddr_t result)
{
	return which < ITIMER_REAL || which > ITIMER_PROF ? -EINVAL : itimer_to_user(result, itimer_get(which));
}

long sys_setitimer(int which, uaddr_t new, uaddr_t old)
{
	struct itimerval value = { 0 };
	struct itimer timer;

	if (new && copy_from_user(&value, new, sizeof(value)))
		return -EFAULT;
	if (which < ITIMER_REAL || which > ITIMER_PROF || from_timeval(value.it_value, &timer.remaining) ||
	    from_timeval(value.it_interval, &timer.interval))
		return -EINVAL;
	struct itimer previous = itimer_get(which);
	itimer_set(which, timer);
	return old ? itimer_to_user(old, previous) : 0;
}

long sys_alarm(int seconds)
{
	nsec_t left = itimer_get(ITIMER_REAL).remaining;

	itimer_set(ITIMER_REAL, (struct itimer){ .remaining = MAX(seconds, 0) * NSEC_PER_SEC });
	return left ? MAX((left + NSEC_PER_SEC / 2) / NSEC_PER_SEC, 1) : 0;
}
