// The scheduler: each CPU runs the first thread of its queue, which run_queue.c keeps. A thread that uses up its time
// slice sinks, and one that slept rises to the top. A new thread, or one that has waited long, comes just below that,
// so that a shell still answers among a hundred busy processes. A thread is preempted only on its way to user mode, or
// where a long loop in the kernel calls preempt_if_due.
#include "kernel.h"
#include "proc.h"
#include "sdt.h"
#include "syscall.h"
#include "vm.h"

#define SLICE_PENALTY 10
#define STARVATION_TICKS 20

INLINE int top_priority(struct thread *thread)
{
	return PRIORITY_MAX - 20 - thread->proc->nice;
}

static void set_priority(struct thread *thread, int priority)
{
	if (priority == thread->priority)
		return;
	DTRACE_PROBE3(sched, change__pri, struct thread *, thread, struct proc *, thread->proc, int, priority);
	thread->priority = priority;
}

// Makes a sleeping or stopped thread runnable. The caller has the lock that the thread gave up in sched_leave.
void sched_wake(struct thread *thread)
{
	// It may still be on its way off its CPU, which keeps this lock until then.
	spin_lock(&thread->cpu->lock);
	spin_unlock(&thread->cpu->lock);
	clock_reach(thread->stamp);
	DTRACE_PROBE2(sched, wakeup, struct thread *, thread, struct proc *, thread->proc);
	set_priority(thread, top_priority(thread));
	sched_place(thread);
}

// Lets a new thread run.
void sched_start(struct thread *thread)
{
	static unsigned started;

	thread->home = &cpus[__atomic_fetch_add(&started, 1, __ATOMIC_RELAXED) % cpu_count];
	thread->priority = MAX(MIN(this_thread()->priority, top_priority(thread) - 1), 0);
	thread->ticks_left = SLICE_TICKS;
	thread->cpu = this_cpu();
	sched_place(thread);
}

// The first thing that a thread does on a CPU. Only now is the one before it off its stack.
static void finish_switch(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *departed = cpu->departed;

	cpu->departed = NULL;
	spin_unlock(&cpu->lock);
	if (departed && departed->state == THREAD_DEAD)
		thread_free(departed);
	else if (departed)
		sched_place(departed);
}

// Gives the processor to the best thread. The caller holds the CPU's lock and no other spinlock, and has changed its
// own state. The lock passes to the next thread, which releases it. The caller may come back on another CPU.
static void sched_switch(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *from = cpu->thread;
	struct thread *to = cpu->run_queue ? sched_dequeue(&cpu->run_queue) : cpu->idle;

	if (cpu->spinlocks_held != 1 || cpu->interrupt_depth != 0)
		panic("sched_switch: sleeping under a spinlock or in an interrupt handler");
	if (*(long *)from->stack != 0)
		panic("the kernel stack of %s overflowed", from->proc->name);
	cpu->should_preempt = false;
	if (to == from) {
		to->state = THREAD_RUNNING;
		DTRACE_PROBE(sched, remain__cpu);
		spin_unlock(&cpu->lock);
		return;
	}

	CPU_COUNT(pswitch);
	if (from->state == THREAD_RUNNABLE && from != cpu->idle)
		CPU_COUNT(inv_swtch);
	if (to == cpu->idle)
		CPU_COUNT(idlethread);
	DTRACE_PROBE2(sched, off__cpu, struct thread *, to, struct proc *, to->proc);
	// A kernel thread runs in whatever space is there, which spares the TLB during a short wait for the disk.
	if (to->proc->space)
		space_activate(to->proc->space);
	unsigned long saved_interrupts = cpu->saved_interrupts;

	// From here to the switch nothing can be probed, so no probe sees one thread on another's stack.
	nsec_t now = clock_sample();
	from->cpu_time += now - from->on_cpu_since;
	from->stamp = to->on_cpu_since = now;
	to->state = THREAD_RUNNING;
	cpu->thread = to;
	cpu->lock.owner = to;
	context_switch(from, to);

	this_cpu()->saved_interrupts = saved_interrupts;
	DTRACE_PROBE(sched, on__cpu);
	finish_switch();
}

// The current thread sleeps, stops or dies. `held` is the spinlock under which it decided to, and is released.
void sched_leave(enum thread_state state, struct spinlock *held)
{
	struct cpu *cpu = this_cpu();

	spin_lock(&cpu->lock);
	cpu->thread->state = state;
	if (state == THREAD_DEAD)
		cpu->departed = cpu->thread;
	spin_unlock(held);
	sched_switch();
}

// A new thread starts here, as if it came out of sched_switch.
void thread_start(void)
{
	struct thread *thread = this_thread();

	DTRACE_PROBE(sched, on__cpu);
	finish_switch();
	interrupts_enable();
	if (thread->tid == thread->proc->pid)
		DTRACE_PROBE(proc, start);
	DTRACE_PROBE(proc, lwp__start);
	if (thread->entry)
		thread->entry();
	interrupts_mask();
}

// Called by each CPU's clock, HZ times a second.
void sched_tick(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *thread = cpu->thread;

	if (thread == cpu->idle)
		return;
	sched_balance();
	spin_lock(&cpu->lock);
	int running_priority = thread->priority;
	DTRACE_PROBE2(sched, tick, struct thread *, thread, struct proc *, thread->proc);
	if (--thread->ticks_left <= 0) {
		thread->ticks_left = SLICE_TICKS;
		set_priority(thread, MAX(thread->priority - SLICE_PENALTY, 0));
		ask_to_surrender(cpu);
	}
	// A boosted thread moves towards the front, so the walk does not lose its place.
	for (struct thread **link = &cpu->run_queue; *link;) {
		struct thread *waiting = *link;
		// Threads that keep waking each other stay at the top, and the only way past them is to join them.
		int ceiling = top_priority(waiting) - (running_priority < top_priority(waiting));

		if (++waiting->ticks_waited < STARVATION_TICKS || waiting->priority >= ceiling) {
			link = &waiting->next;
			continue;
		}
		set_priority(sched_dequeue(link), ceiling);
		sched_enqueue(cpu, waiting);
		if (ceiling > thread->priority)
			ask_to_surrender(cpu);
	}
	spin_unlock(&cpu->lock);
}

void preempt_if_due(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *thread = cpu->thread;

	if (!preemption_is_due(cpu))
		return;
	spin_lock(&cpu->lock);
	DTRACE_PROBE(sched, preempt);
	thread->usage.preemptions++;
	if (thread->affinity & cpu_bit(cpu)) {
		sched_enqueue(cpu, thread);
	} else {
		thread->state = THREAD_RUNNABLE;
		cpu->departed = thread;
	}
	sched_switch();
}

long sys_sched_yield(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *thread = cpu->thread;

	// The caller is probably waiting for a thread that is running elsewhere.
	if (cpu_count > 1 && !cpu->run_queue)
		cpu_relax();
	spin_lock(&cpu->lock);
	if (cpu->run_queue)
		set_priority(thread, MIN(thread->priority, cpu->run_queue->priority));
	sched_enqueue(cpu, thread);
	sched_switch();
	return 0;
}

void idle(void)
{
	struct cpu *cpu = this_cpu();

	for (;;) {
		// Masked, so that no interrupt can fill the queue between the test and the wait.
		interrupts_mask();
		if (!cpu->run_queue && !sched_balance())
			cpu_wait();
		interrupts_enable();

		spin_lock(&cpu->lock);
		if (cpu->run_queue) {
			cpu->idle->state = THREAD_RUNNABLE;
			sched_switch();
		} else {
			spin_unlock(&cpu->lock);
		}
	}
}
