// What threads and processes have used, and the clocks that count their time on a CPU.
#include "proc.h"

// A clock's number below 0 is   | ~(pid or tid) | 1 for a thread | which time: 2 bits |   where 0 is the caller.
#define CLOCK_OF_THREAD 4
#define CLOCK_KIND_MASK 3
#define CLOCK_KIND_EXACT 2

// Needs proc_lock, unless the thread is the caller.
nsec_t thread_cpu_time(struct thread *thread)
{
	struct cpu *cpu = thread->cpu;

	spin_lock(&cpu->lock);
	nsec_t time = thread->cpu_time;
	if (cpu->thread == thread) {
		// Its CPU's clock may be behind this one's, and then the guess is too high. It must not be taken back.
		nsec_t running = clock_sample() - thread->on_cpu_since;
		time += MAX(running, 0);
	}
	thread->cpu_time_shown = time = MAX(time, thread->cpu_time_shown);
	spin_unlock(&cpu->lock);
	return time;
}

struct usage thread_usage(struct thread *thread)
{
	struct usage usage = thread->usage;

	usage.cpu_time = thread_cpu_time(thread);
	return usage;
}

void usage_add(struct usage *sum, const struct usage *part)
{
	sum->cpu_time += part->cpu_time;
	sum->user_ticks += part->user_ticks;
	sum->system_ticks += part->system_ticks;
	sum->minor_faults += part->minor_faults;
	sum->major_faults += part->major_faults;
	sum->sleeps += part->sleeps;
	sum->preemptions += part->preemptions;
}

// Needs proc_lock.
struct usage usage_total(struct proc *proc)
{
	struct usage sum = proc->usage;

	FOR_EACH_THREAD(thread, proc) {
		struct usage part = thread_usage(thread);
		usage_add(&sum, &part);
	}
	return sum;
}

bool is_cpu_clock(int clock)
{
	return clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

// The number of the same clock, in a form that does not depend on who asks.
int cpu_clock_resolve(int clock)
{
	if (clock >= 0)
		clock = ~0U << 3 | (clock == CLOCK_THREAD_CPUTIME_ID ? CLOCK_OF_THREAD : 0) | CLOCK_KIND_EXACT;
	if (clock >> 3 != ~0)
		return clock;
	return ~(uint32_t)(clock & CLOCK_OF_THREAD ? this_thread()->tid : this_proc()->pid) << 3 | (clock & 7);
}

// The time on a clock, or -EINVAL. Only a thread's own process may ask about it. Needs proc_lock.
nsec_t cpu_clock_read(int clock)
{
	pid_t id = ~(cpu_clock_resolve(clock) >> 3);

	if (clock < 0 && (clock & CLOCK_KIND_MASK) == CLOCK_KIND_MASK)
		return -EINVAL;
	if (cpu_clock_resolve(clock) & CLOCK_OF_THREAD) {
		struct thread *thread = id == this_thread()->tid ? this_thread() : thread_find(id);
		return thread && thread->proc == this_proc() ? thread_cpu_time(thread) : -EINVAL;
	}
	struct proc *proc = proc_find(id);
	return proc ? usage_total(proc).cpu_time : -EINVAL;
}
