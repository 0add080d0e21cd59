// Time, in nanoseconds since reset, and timers.
#pragma once

#include "cpu.h"

#define NSEC_PER_SEC 1000000000L
#define NSEC_PER_TICK (NSEC_PER_SEC / HZ)

struct timer {
	nsec_t when;
	void (*expire)(struct timer *timer); // Runs in the clock's interrupt handler.
	void *owner;
	bool armed;
	struct clock *clock; // Of the CPU that started it last.
	struct timer *next;
};

// This CPU's time. The first read latches the second, so interrupts must be masked; clock_now sees to that.
INLINE nsec_t clock_sample(void)
{
	uint64_t low = device_read(TIMER_NOW_LOW);
	uint64_t high = device_read(TIMER_NOW_HIGH);

	return this_cpu()->time_seen = high << 32 | low;
}

// Stalls this CPU until a time that another may have reached first.
INLINE void clock_reach(nsec_t time)
{
	if (cpu_count == 1 || time <= this_cpu()->time_seen)
		return;
	unsigned long saved = interrupts_mask();
	device_write(TIMER_REACH_LOW, time);
	device_write(TIMER_REACH_HIGH, time >> 32);
	this_cpu()->time_seen = time;
	interrupts_restore(saved);
}

// clock.c
extern int hz;
extern nsec_t boot_time; // The time of day at reset.
void clock_init(void);
nsec_t clock_now(void);
void clock_interrupt(struct trapframe *frame);
void timer_start(struct timer *timer, nsec_t when);
void timer_repeat(struct timer *timer, nsec_t interval);
void timer_cancel(struct timer *timer);
nsec_t timer_remaining(struct timer *timer);

// sys_time.c
struct timespec to_timespec(nsec_t time);
struct timeval to_timeval(nsec_t time);
int from_timespec(struct timespec time, nsec_t *result);
int from_timeval(struct timeval time, nsec_t *result);
int deadline_from_user(uaddr_t timespec, nsec_t *deadline);
nsec_t deadline_after(nsec_t duration);
long restart_with_deadline(nsec_t deadline);

// itimer.c
struct proc;
void itimer_tick(struct thread *thread, bool in_user_mode);

// posix_timer.c
void posix_timers_tick(struct proc *proc);
void posix_timers_delete(struct proc *proc);
