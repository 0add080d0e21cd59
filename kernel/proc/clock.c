// The clock. Each CPU has its own, with a sorted list of timers, and an alarm that is set for the first of them or for
// the next tick. A timer expires on the CPU that started it.
#include "proc.h"

#define INTERVAL_MIN 100000 // A faster timer could leave no time for anything but its own interrupts.

struct clock {
	struct spinlock lock;
	struct timer *timers;
	struct timer *volatile expiring; // The one whose handler is running.
	nsec_t next_tick;
	nsec_t quiet_until; // The alarm may not ring before this. It is FOREVER while its handler runs.
};

int hz = HZ;
nsec_t boot_time;
unsigned long ticks;

static struct clock clocks[NCPU];

nsec_t clock_now(void)
{
	unsigned long saved = interrupts_mask();
	nsec_t now = clock_sample();

	interrupts_restore(saved);
	return now;
}

// Only its own CPU can set a clock's alarm.
static void set_alarm(struct clock *clock)
{
	nsec_t when = clock->timers ? MIN(clock->timers->when, clock->next_tick) : clock->next_tick;

	if (clock->quiet_until == FOREVER)
		return;
	when = MAX(when, clock->quiet_until);
	device_write(TIMER_ALARM_LOW, when);
	device_write(TIMER_ALARM_HIGH, when >> 32);
}

// Called by each CPU.
void clock_init(void)
{
	struct clock *clock = &clocks[cpu_id()];

	boot_time = device_read(SYSTEM_EPOCH) * NSEC_PER_SEC;
	clock->lock.name = "timer_lock";
	clock->next_tick = NSEC_PER_TICK;
	set_alarm(clock);
}

static void timer_unlink(struct timer *timer)
{
	struct timer **link = &timer->clock->timers;

	while (*link != timer)
		link = &(*link)->next;
	*link = timer->next;
	timer->armed = false;
}

// Afterwards the handler is not running on any other CPU, so the caller must hold no lock that it takes. The alarm
// stays as it is. At worst it rings once for nothing.
void timer_cancel(struct timer *timer)
{
	struct clock *clock = timer->clock;

	if (!clock)
		return;
	spin_lock(&clock->lock);
	while (clock->expiring == timer && clock != &clocks[cpu_id()]) {
		spin_unlock(&clock->lock);
		cpu_relax();
		spin_lock(&clock->lock);
	}
	if (timer->armed)
		timer_unlink(timer);
	spin_unlock(&clock->lock);
}

// Besides the timer's own handler, only one thread at a time may start or cancel it.
void timer_start(struct timer *timer, nsec_t when)
{
	struct clock *clock = &clocks[cpu_id()];
	struct timer **link = &clock->timers;

	if (timer->clock)
		timer_cancel(timer);
	spin_lock(&clock->lock);
	while (*link && (*link)->when <= when)
		link = &(*link)->next;
	timer->clock = clock;
	timer->when = when;
	timer->armed = true;
	timer->next = *link;
	*link = timer;
	if (clock->timers == timer && when < clock->next_tick)
		set_alarm(clock);
	spin_unlock(&clock->lock);
}

// Starts a timer that has expired again, in step with its old time.
void timer_repeat(struct timer *timer, nsec_t interval)
{
	interval = MAX(interval, INTERVAL_MIN);
	long missed = (clock_now() - timer->when) / interval;

	timer_start(timer, timer->when + (missed + 1) * interval);
}

// An armed timer never reads as less than a microsecond, since to a program zero means that it is off.
nsec_t timer_remaining(struct timer *timer)
{
	nsec_t left = timer->when - clock_now();

	return timer->armed ? MAX(left, 1000) : 0;
}

static void clock_tick(struct trapframe *frame)
{
	if (cpu_id() == 0)
		ticks++;
	if (frame_from_user(frame))
		CPU_COUNT(cpu_ticks_user);
	else if (this_thread() == this_cpu()->idle)
		CPU_COUNT(cpu_ticks_idle);
	else
		CPU_COUNT(cpu_ticks_kernel);
	itimer_tick(this_thread(), frame_from_user(frame));
	sched_tick();
}

void clock_interrupt(struct trapframe *frame)
{
	struct clock *clock = &clocks[cpu_id()];
	nsec_t now = clock_now();
	int expired = 0;

	if (now >= clock->next_tick) {
		clock->next_tick = ROUND_DOWN(now, NSEC_PER_TICK) + NSEC_PER_TICK;
		clock_tick(frame);
	}
	spin_lock(&clock->lock);
	clock->quiet_until = FOREVER;
	for (; clock->timers && clock->timers->when <= now; expired++) {
		struct timer *timer = clock->expiring = clock->timers;

		timer_unlink(timer);
		spin_unlock(&clock->lock); // It may start itself again.
		timer->expire(timer);
		spin_lock(&clock->lock);
		clock->expiring = NULL;
	}
	// Enough repeating timers would keep this handler running for ever, and nobody could even be killed. So after a
	// batch of them, threads get as much time as it took.
	clock->quiet_until = expired > 1 ? 2 * clock_now() - now : 0;
	set_alarm(clock);
	spin_unlock(&clock->lock);
}
