// Processors, and how one gets another's attention.
#pragma once

#include "devices.h"
#include "dtrace.h"
#include "lock.h"
#include "sysinfo.h"

typedef uint32_t cpuset_t; // A bit for each CPU.

// Kernel code is not preempted, so a thread stays on its CPU until it sleeps or calls preempt_if_due.
struct cpu {
	struct arch_cpu arch; // First, for the assembly.
	int id;
	struct thread *thread; // Never null: the idle thread runs when no other can.
	struct thread *idle;
	struct address_space *space; // The one in the MMU.
	int spinlocks_held;
	unsigned long saved_interrupts; // The mask as it was before the first of them.
	int interrupt_depth;
	nsec_t time_seen; // Its clock is known to have got this far.

	// The lock guards the run queue and `thread`, and is held across a switch.
	struct spinlock lock;
	struct thread *run_queue;
	int queued;
	volatile bool should_preempt;
	struct thread *departed; // Left for the next thread to free, or to take to another CPU.

	// The cross-call that this CPU is making, and the CPUs whose cross-calls it has yet to serve.
	void (*xcall_function)(void *);
	void *xcall_argument;
	volatile cpuset_t xcalls_due;

	struct cpu_statistics statistics;
	struct dtrace_cpu dtrace;
};

extern struct cpu cpus[NCPU];
extern int cpu_count;
extern volatile int cpus_started;

#define FOR_EACH_CPU(c) for (struct cpu *c = cpus; c < cpus + cpu_count; c++)

INLINE int cpu_id(void)
{
	return this_cpu()->id;
}

INLINE cpuset_t cpu_bit(struct cpu *cpu)
{
	return 1U << cpu->id;
}

INLINE cpuset_t all_cpus(void)
{
	return (1U << cpu_count) - 1;
}

// smp.c
void cpus_start(void);
void cpu_poke(struct cpu *cpu);
void xcall(cpuset_t targets, void (*function)(void *), void *argument);
void xcall_serve(void);

// The body of every loop that waits for another CPU. That one may itself be waiting for this one to serve a cross-call,
// and interrupts may be masked.
INLINE void cpu_relax(void)
{
	if (this_cpu()->xcalls_due)
		xcall_serve();
	device_write(PROCESSORS_YIELD, 0);
}
