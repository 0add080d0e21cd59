// The clock. Timers wait in one sorted list, and the machine's alarm is set for the first of them or for the next tick.
#include "devices.h"
#include "proc.h"

#define INTERVAL_MIN 100000 // A faster timer could leave no time for anything but its own interrupts.

int hz = HZ;
nsec_t boot_time;
unsigned long ticks;

static struct spinlock timer_lock = { .name = "timer_lock" };
static struct timer *timers;
static nsec_t next_tick;
static nsec_t quiet_until; // The alarm may not ring before this. It is FOREVER while its handler runs.

nsec_t clock_now(void)
{
	// The first read latches the second, so no interrupt handler may read the clock between them.
	unsigned long saved = interrupts_mask();
	uint64_t low = device_read(TIMER_NOW_LOW);
	uint64_t high = device_read(TIMER_NOW_HIGH);

	interrupts_restore(saved);
	return high << 32 | low;
}

static void set_alarm(void)
{
	nsec_t when = timers ? MIN(timers->when, next_tick) : next_tick;

	if (quiet_until == FOREVER)
		return;
	when = MAX(when, quiet_until);
	device_write(TIMER_ALARM_LOW, when);
	device_write(TIMER_ALARM_HIGH, when >> 32);
}

void clock_init(void)
{
	boot_time = device_read(SYSTEM_EPOCH) * NSEC_PER_SEC;
	next_tick = NSEC_PER_TICK;
	set_alarm();
}

static void timer_unlink(struct timer *timer)
{
	struct timer **link = &timers;

	while (*link != timer)
		link = &(*link)->next;
	*link = timer->next;
	timer->armed = false;
}

void timer_start(struct timer *timer, nsec_t when)
{
	struct timer **link = &timers;

	spin_lock(&timer_lock);
	if (timer->armed)
		timer_unlink(timer);
	while (*link && (*link)->when <= when)
		link = &(*link)->next;
	timer->when = when;
	timer->armed = true;
	timer->next = *link;
	*link = timer;
	if (timers == timer && when < next_tick)
		set_alarm();
	spin_unlock(&timer_lock);
}

// Starts a timer that has expired again, in step with its old time. Returns how many periods went by unnoticed.
long timer_repeat(struct timer *timer, nsec_t interval)
{
	interval = MAX(interval, INTERVAL_MIN);
	long missed = (clock_now() - timer->when) / interval;

	timer_start(timer, timer->when + (missed + 1) * interval);
	return missed;
}

// An armed timer never reads as less than a microsecond, since to a program zero means that it is off.
nsec_t timer_remaining(struct timer *timer)
{
	nsec_t left = timer->when - clock_now();

	return timer->armed ? MAX(left, 1000) : 0;
}

// The alarm stays as it is. At worst it rings once for nothing.
void timer_cancel(struct timer *timer)
{
	spin_lock(&timer_lock);
	if (timer->armed)
		timer_unlink(timer);
	spin_unlock(&timer_lock);
}

static void clock_tick(struct trapframe *frame)
{
	ticks++;
	itimer_tick(this_proc(), frame_from_user(frame));
	sched_tick();
}

void clock_interrupt(struct trapframe *frame)
{
	nsec_t now = clock_now();
	int expired = 0;

	if (now >= next_tick) {
		next_tick = ROUND_DOWN(now, NSEC_PER_TICK) + NSEC_PER_TICK;
		clock_tick(frame);
	}
	spin_lock(&timer_lock);
	quiet_until = FOREVER;
	for (; timers && timers->when <= now; expired++) {
		struct timer *timer = timers;

		timer_unlink(timer);
		spin_unlock(&timer_lock); // It may start itself again.
		timer->expire(timer);
		spin_lock(&timer_lock);
	}
	// Enough repeating timers would keep this handler running for ever, and nobody could even be killed. So after a
	// batch of them, threads get as much time as it took.
	quiet_until = expired > 1 ? 2 * clock_now() - now : 0;
	set_alarm();
	spin_unlock(&timer_lock);
}
