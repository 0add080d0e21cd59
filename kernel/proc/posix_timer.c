// timer_create and its family. A timer on a clock of real time is exact. One on a CPU clock is looked at when a tick
// finds one of the process's threads running.
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define SIGEV_SIGNAL 0
#define SIGEV_NONE 1
#define SIGEV_THREAD_ID 4

// The start of Linux's.
struct sigevent {
	unsigned long value;
	int signal, notify;
	pid_t tid;
};

struct itimerspec {
	struct timespec interval, value;
};

// A timer has at most one signal pending. Further expiries are counted in it. Needs proc_lock.
static void send_signal(struct proc *proc, struct posix_timer *timer, long missed)
{
	struct thread *thread = timer->tid ? thread_find(timer->tid) : NULL;
	struct siginfo info = {
		.si_signo = timer->signal,
		.si_code = SI_TIMER,
		.si_timerid = timer - proc->timers,
		.si_value = timer->value,
	};

	if (!timer->signal || (timer->tid && (!thread || thread->proc != proc)))
		return;
	struct queued_signal *pending = thread ? thread->signals.first : proc->signals.first;
	while (pending && (pending->info.si_code != SI_TIMER || pending->info.si_timerid != info.si_timerid))
		pending = pending->next;
	info.si_overrun = timer->overrun = MIN(missed + (pending ? timer->overrun + 1L : 0), INT32_MAX);
	if (pending)
		pending->info.si_overrun = timer->overrun;
	else if (thread)
		signal_post_to_thread(thread, &info);
	else
		signal_post(proc, &info);
}

static void posix_timer_expired(struct timer *expired)
{
	struct posix_timer *timer = (struct posix_timer *)expired;
	long missed = 0;

	// The clock will not ring for every period of a very fast timer, but each still counts.
	if (timer->interval) {
		nsec_t late = clock_now() - timer->due;

		missed = MAX(late, 0) / timer->interval;
		timer->due += (missed + 1) * timer->interval;
		timer_repeat(expired, timer->interval);
	}
	spin_lock(&proc_lock);
	send_signal(expired->owner, timer, missed);
	spin_unlock(&proc_lock);
}

void posix_timers_tick(struct proc *proc)
{
	for (struct posix_timer *timer = proc->timers; timer < proc->timers + NTIMER; timer++) {
		if (!timer->cpu_deadline)
			continue;
		spin_lock(&proc_lock);
		nsec_t late = timer->cpu_deadline ? cpu_clock_read(timer->clock) - timer->cpu_deadline : -1;
		if (late >= 0) {
			long missed = timer->interval ? late / timer->interval : 0;
			nsec_t next = timer->cpu_deadline + (missed + 1) * timer->interval;

			timer->cpu_deadline = timer->interval ? next : 0;
			send_signal(proc, timer, missed);
		}
		spin_unlock(&proc_lock);
	}
}

static struct posix_timer *posix_timer_find(int id)
{
	return id >= 0 && id < NTIMER && this_proc()->timers[id].in_use ? &this_proc()->timers[id] : NULL;
}

// Needs proc_lock.
static bool is_sound(int clock, const struct sigevent *event)
{
	if (is_cpu_clock(clock) ? cpu_clock_read(clock) < 0 :
				  clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
		return false;
	if (event->notify == SIGEV_NONE)
		return true;
	struct thread *thread = event->notify == SIGEV_THREAD_ID && event->tid > 0 ? thread_find(event->tid) : NULL;
	return (event->notify == SIGEV_SIGNAL || (thread && thread->proc == this_proc())) && event->signal > 0 &&
	       event->signal < NSIG;
}

// Needs timers_lock, like the next three.
static int posix_timer_create(int clock, uaddr_t user_event, uaddr_t result)
{
	int id = 0;

	while (posix_timer_find(id))
		id++;
	if (id == NTIMER)
		return -EAGAIN;
	struct sigevent event = { .value = id, .signal = SIGALRM, .notify = SIGEV_SIGNAL };
	if (user_event && copy_from_user(&event, user_event, sizeof(event)))
		return -EFAULT;
	spin_lock(&proc_lock);
	bool sound = is_sound(clock, &event);
	spin_unlock(&proc_lock);
	if (!sound)
		return -EINVAL;
	if (copy_to_user(result, &id, sizeof(id)))
		return -EFAULT;

	this_proc()->timers[id] = (struct posix_timer){
		.timer = { .expire = posix_timer_expired, .owner = this_proc() },
		.in_use = true,
		.clock = is_cpu_clock(clock) ? cpu_clock_resolve(clock) : clock,
		.signal = event.notify == SIGEV_NONE ? 0 : event.signal,
		.value = event.value,
		.tid = event.notify == SIGEV_THREAD_ID ? event.tid : 0,
	};
	return 0;
}

static int posix_timer_get(struct posix_timer *timer, uaddr_t result)
{
	nsec_t left = timer_remaining(&timer->timer);

	spin_lock(&proc_lock);
	if (timer->cpu_deadline) {
		left = timer->cpu_deadline - cpu_clock_read(timer->clock);
		left = MAX(left, 1);
	}
	spin_unlock(&proc_lock);
	struct itimerspec setting = { to_timespec(timer->interval), to_timespec(left) };
	return copy_to_user(result, &setting, sizeof(setting));
}

static void posix_timer_stop(struct posix_timer *timer)
{
	timer_cancel(&timer->timer);
	spin_lock(&proc_lock);
	timer->cpu_deadline = 0;
	spin_unlock(&proc_lock);
}

static int posix_timer_set(struct posix_timer *timer, int flags, const struct itimerspec *setting, uaddr_t old)
{
	nsec_t interval, value;

	if (!timer || from_timespec(setting->interval, &interval) || from_timespec(setting->value, &value))
		return -EINVAL;
	if (old && posix_timer_get(timer, old))
		return -EFAULT;

	posix_timer_stop(timer);
	timer->interval = interval;
	if (value && is_cpu_clock(timer->clock)) {
		spin_lock(&proc_lock);
		nsec_t now = cpu_clock_read(timer->clock);
		if (now >= 0)
			timer->cpu_deadline = flags & TIMER_ABSTIME ? value : now + value;
		spin_unlock(&proc_lock);
		return now < 0 ? -ESRCH : 0;
	}
	if (!(flags & TIMER_ABSTIME))
		timer->due = clock_now() + value;
	else
		timer->due = timer->clock == CLOCK_REALTIME ? value - boot_time : value;
	if (value)
		timer_start(&timer->timer, MAX(timer->due, AT_ONCE));
	return 0;
}

long sys_timer_create(int clock, uaddr_t event, uaddr_t result)
{
	mutex_lock(&this_proc()->timers_lock);
	int error = posix_timer_create(clock, event, result);
	mutex_unlock(&this_proc()->timers_lock);
	return error;
}

long sys_timer_gettime(int id, uaddr_t result)
{
	mutex_lock(&this_proc()->timers_lock);
	struct posix_timer *timer = posix_timer_find(id);
	int error = timer ? posix_timer_get(timer, result) : -EINVAL;
	mutex_unlock(&this_proc()->timers_lock);
	return error;
}

long sys_timer_settime(int id, int flags, uaddr_t new, uaddr_t old)
{
	struct itimerspec setting;

	if (copy_from_user(&setting, new, sizeof(setting)))
		return -EFAULT;
	mutex_lock(&this_proc()->timers_lock);
	int error = posix_timer_set(posix_timer_find(id), flags, &setting, old);
	mutex_unlock(&this_proc()->timers_lock);
	return error;
}

long sys_timer_getoverrun(int id)
{
	struct posix_timer *timer = posix_timer_find(id);

	return timer ? timer->overrun : -EINVAL;
}

long sys_timer_delete(int id)
{
	mutex_lock(&this_proc()->timers_lock);
	struct posix_timer *timer = posix_timer_find(id);
	if (timer) {
		posix_timer_stop(timer);
		timer->in_use = false;
	}
	mutex_unlock(&this_proc()->timers_lock);
	return timer ? 0 : -EINVAL;
}

// Timers end with the program that made them.
void posix_timers_delete(struct proc *proc)
{
	for (struct posix_timer *timer = proc->timers; timer < proc->timers + NTIMER; timer++) {
		if (timer->in_use)
			posix_timer_stop(timer);
		timer->in_use = false;
	}
}
