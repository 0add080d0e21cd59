// Interval timers. The real-time one is exact; the two that count processor time advance a tick at a time.
#include "procfs.h"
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

	if (timer->remaining <= 0)
		return;
	spin_lock(&proc_lock);
	if (timer->remaining > 0 && (timer->remaining -= NSEC_PER_TICK) <= 0) {
		timer->remaining = timer->interval;
		signal_post(proc, &(struct siginfo){ .si_signo = signal, .si_code = SI_KERNEL });
	}
	spin_unlock(&proc_lock);
}

// Charges a tick to the thread that the clock interrupted.
void itimer_tick(struct thread *thread, bool in_user_mode)
{
	struct proc *proc = thread->proc;

	procfs_count_tick(in_user_mode);
	if (in_user_mode)
		thread->usage.user_ticks++;
	else
		thread->usage.system_ticks++;
	if (!proc->space)
		return;
	if (in_user_mode)
		count_down(proc, ITIMER_VIRTUAL, SIGVTALRM);
	count_down(proc, ITIMER_PROF, SIGPROF);
	posix_timers_tick(proc);

	unsigned long used = __atomic_add_fetch(&proc->ticks, 1, __ATOMIC_RELAXED);
	struct rlimit *limit = &proc->limits[RLIMIT_CPU];
	if (used % HZ == 0 && used / HZ >= limit->rlim_cur)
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

// Returns the old setting.
static struct itimer itimer_set(int which, struct itimer timer)
{
	struct proc *proc = this_proc();

	mutex_lock(&proc->timers_lock);
	struct itimer previous = itimer_get(which);
	if (which == ITIMER_REAL)
		timer_cancel(&proc->alarm);
	spin_lock(&proc_lock);
	proc->itimers[which] = timer;
	spin_unlock(&proc_lock);
	if (which == ITIMER_REAL && timer.remaining) {
		proc->alarm.expire = alarm_expired;
		proc->alarm.owner = proc;
		timer_start(&proc->alarm, clock_now() + timer.remaining);
	}
	mutex_unlock(&proc->timers_lock);
	return previous;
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
	struct itimer previous = itimer_set(which, timer);
	return old ? itimer_to_user(old, previous) : 0;
}

long sys_alarm(int seconds)
{
	nsec_t left = itimer_set(ITIMER_REAL, (struct itimer){ .remaining = MAX(seconds, 0) * NSEC_PER_SEC }).remaining;

	return left ? MAX((left + NSEC_PER_SEC / 2) / NSEC_PER_SEC, 1) : 0;
}
