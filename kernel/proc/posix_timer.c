// timer_create and its family, on the clocks that count real time.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define SIGEV_SIGNAL 0
#define SIGEV_NONE 1

// The start of Linux's.
struct sigevent {
	unsigned long value;
	int signal, notify;
};

struct itimerspec {
	struct timespec interval, value;
};

// Needs proc_lock.
static struct siginfo *pending_signal(struct proc *proc, int id)
{
	for (struct siginfo *info = proc->queue; info < proc->queue + proc->queued; info++) {
		if (info->si_code == SI_TIMER && info->si_timerid == id)
			return info;
	}
	return NULL;
}

// A timer has at most one signal pending. Further expiries are counted in it.
static void posix_timer_expired(struct timer *expired)
{
	struct posix_timer *timer = (struct posix_timer *)expired;
	struct proc *proc = expired->owner;
	int id = timer - proc->timers;
	long missed = timer->interval ? timer_repeat(expired, timer->interval) : 0;

	if (!timer->signal)
		return;
	spin_lock(&proc_lock);
	struct siginfo *pending = pending_signal(proc, id);
	timer->overrun = MIN(missed + (pending ? timer->overrun + 1L : 0), INT32_MAX);
	if (pending) {
		pending->si_overrun = timer->overrun;
	} else {
		struct siginfo info = {
			.si_signo = timer->signal,
			.si_code = SI_TIMER,
			.si_timerid = id,
			.si_overrun = timer->overrun,
			.si_value = timer->value,
		};
		signal_post(proc, &info);
	}
	spin_unlock(&proc_lock);
}

static struct posix_timer *posix_timer_find(int id)
{
	return id >= 0 && id < NTIMER && this_proc()->timers[id].in_use ? &this_proc()->timers[id] : NULL;
}

long sys_timer_create(int clock, uaddr_t user_event, uaddr_t result)
{
	int id = 0;

	while (posix_timer_find(id))
		id++;
	if (id == NTIMER)
		return -EAGAIN;
	struct sigevent event = { .value = id, .signal = SIGALRM, .notify = SIGEV_SIGNAL };
	if (user_event && copy_from_user(&event, user_event, sizeof(event)))
		return -EFAULT;
	if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
		return -EINVAL;
	if (event.notify != SIGEV_NONE && (event.notify != SIGEV_SIGNAL || event.signal < 1 || event.signal >= NSIG))
		return -EINVAL;
	if (copy_to_user(result, &id, sizeof(id)))
		return -EFAULT;

	this_proc()->timers[id] = (struct posix_timer){
		.timer = { .expire = posix_timer_expired, .owner = this_proc() },
		.in_use = true,
		.clock = clock,
		.signal = event.notify == SIGEV_NONE ? 0 : event.signal,
		.value = event.value,
	};
	return 0;
}

long sys_timer_gettime(int id, uaddr_t result)
{
	struct posix_timer *timer = posix_timer_find(id);

	if (!timer)
		return -EINVAL;
	struct itimerspec setting = { to_timespec(timer->interval), to_timespec(timer_remaining(&timer->timer)) };
	return copy_to_user(result, &setting, sizeof(setting));
}

long sys_timer_settime(int id, int flags, uaddr_t new, uaddr_t old)
{
	struct posix_timer *timer = posix_timer_find(id);
	struct itimerspec setting;
	nsec_t interval, value;

	if (copy_from_user(&setting, new, sizeof(setting)))
		return -EFAULT;
	if (!timer || from_timespec(setting.interval, &interval) || from_timespec(setting.value, &value))
		return -EINVAL;
	if (old && sys_timer_gettime(id, old))
		return -EFAULT;

	timer_cancel(&timer->timer);
	timer->interval = interval;
	if (value) {
		if (!(flags & TIMER_ABSTIME))
			value += clock_now();
		else if (timer->clock == CLOCK_REALTIME)
			value = MAX(value - boot_time, AT_ONCE);
		timer_start(&timer->timer, value);
	}
	return 0;
}

long sys_timer_getoverrun(int id)
{
	struct posix_timer *timer = posix_timer_find(id);

	return timer ? timer->overrun : -EINVAL;
}

long sys_timer_delete(int id)
{
	struct posix_timer *timer = posix_timer_find(id);

	if (!timer)
		return -EINVAL;
	timer_cancel(&timer->timer);
	timer->in_use = false;
	return 0;
}

// Timers end with the program that made them.
void posix_timers_delete(struct proc *proc)
{
	for (struct posix_timer *timer = proc->timers; timer < proc->timers + NTIMER; timer++) {
		if (timer->in_use)
			timer_cancel(&timer->timer);
		timer->in_use = false;
	}
}
