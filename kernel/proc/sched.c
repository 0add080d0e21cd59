// The scheduler: one run queue, in order of priority. A thread that uses up its time slice sinks, and one that slept
// rises to the top. A new thread, or one that has waited long, comes just below that, so that a shell still answers
// among a hundred busy processes. A thread is preempted only on its way to user mode, or where a long loop in the
// kernel calls preempt_if_due.
#include "kernel.h"
#include "proc.h"
#include "sdt.h"
#include "syscall.h"
#include "vm.h"

#define SLICE_TICKS 2
#define SLICE_PENALTY 10
#define STARVATION_TICKS 20

struct spinlock sched_lock = { .name = "sched_lock" };
static struct thread *run_queue;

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

// Puts a thread behind all others of its priority. Needs sched_lock.
static void sched_enqueue(struct thread *thread)
{
	struct thread **link = &run_queue;

	DTRACE_PROBE4(sched, enqueue, struct thread *, thread, struct proc *, thread->proc, struct cpu *, thread->cpu,
		      int, 0);
	while (*link && (*link)->priority >= thread->priority)
		link = &(*link)->next;
	thread->next = *link;
	*link = thread;
	thread->state = THREAD_RUNNABLE;
	thread->ticks_waited = 0;
}

static struct thread *sched_dequeue(struct thread **link)
{
	struct thread *thread = *link;

	DTRACE_PROBE3(sched, dequeue, struct thread *, thread, struct proc *, thread->proc, struct cpu *, thread->cpu);
	*link = thread->next;
	return thread;
}

static void ask_to_surrender(struct cpu *cpu)
{
	if (cpu->thread == cpu->idle || cpu->should_preempt)
		return;
	DTRACE_PROBE2(sched, surrender, struct thread *, cpu->thread, struct proc *, cpu->thread->proc);
	cpu->should_preempt = true;
}

static void boost(struct thread *thread, int priority)
{
	set_priority(thread, priority);
	sched_enqueue(thread);
	if (thread->priority > thread->cpu->thread->priority)
		ask_to_surrender(thread->cpu);
}

// Makes a sleeping or stopped thread runnable. Needs sched_lock.
void sched_wake(struct thread *thread)
{
	DTRACE_PROBE2(sched, wakeup, struct thread *, thread, struct proc *, thread->proc);
	boost(thread, top_priority(thread));
}

// Lets a new thread run.
void sched_start(struct thread *thread)
{
	spin_lock(&sched_lock);
	thread->priority = MAX(MIN(this_thread()->priority, top_priority(thread) - 1), 0);
	thread->ticks_left = SLICE_TICKS;
	sched_enqueue(thread);
	spin_unlock(&sched_lock);
}

// Gives the processor to the best thread. The caller holds sched_lock and no other spinlock, and has changed its own
// state. The lock passes to the next thread, which releases it.
void sched_switch(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *from = cpu->thread;
	struct thread *to = run_queue ? sched_dequeue(&run_queue) : cpu->idle;

	if (cpu->spinlocks_held != 1 || cpu->interrupt_depth != 0)
		panic("sched_switch: sleeping under a spinlock or in an interrupt handler");
	if (*(long *)from->stack != 0)
		panic("the kernel stack of %s overflowed", from->proc->name);
	cpu->should_preempt = false;
	if (to == from) {
		to->state = THREAD_RUNNING;
		DTRACE_PROBE(sched, remain__cpu);
		return;
	}

	DTRACE_PROBE2(sched, off__cpu, struct thread *, to, struct proc *, to->proc);
	// A kernel thread runs in whatever space is there, which spares the TLB during a short wait for the disk.
	if (to->proc->space)
		space_activate(to->proc->space);
	unsigned long saved_interrupts = cpu->saved_interrupts;
	nsec_t now = clock_now();

	// From here to the switch nothing can be probed, so no probe sees one thread on another's stack.
	from->cpu_time += now - from->on_cpu_since;
	to->on_cpu_since = now;
	to->state = THREAD_RUNNING;
	to->cpu = cpu;
	cpu->thread = to;
	sched_lock.owner = to;
	context_switch(from, to);

	this_cpu()->saved_interrupts = saved_interrupts;
	DTRACE_PROBE(sched, on__cpu);
}

// A new thread starts here, as if it came out of sched_switch.
void thread_start(void)
{
	struct thread *thread = this_thread();

	DTRACE_PROBE(sched, on__cpu);
	spin_unlock(&sched_lock);
	interrupts_enable();
	DTRACE_PROBE(proc, start);
	DTRACE_PROBE(proc, lwp__start);
	if (thread->entry)
		thread->entry();
	interrupts_mask();
}

// Called by the clock, HZ times a second.
void sched_tick(void)
{
	struct cpu *cpu = this_cpu();
	struct thread *thread = cpu->thread;

	spin_lock(&sched_lock);
	int running_priority = thread->priority;
	if (thread != cpu->idle) {
		DTRACE_PROBE2(sched, tick, struct thread *, thread, struct proc *, thread->proc);
		if (--thread->ticks_left <= 0) {
			thread->ticks_left = SLICE_TICKS;
			set_priority(thread, MAX(thread->priority - SLICE_PENALTY, 0));
			ask_to_surrender(cpu);
		}
	}
	// A boosted thread moves towards the front, so the walk does not lose its place.
	for (struct thread **link = &run_queue; *link;) {
		struct thread *waiting = *link;
		// Threads that keep waking each other stay at the top, and the only way past them is to join them.
		int ceiling = top_priority(waiting) - (running_priority < top_priority(waiting));

		if (++waiting->ticks_waited >= STARVATION_TICKS && waiting->priority < ceiling)
			boost(sched_dequeue(link), ceiling);
		else
			link = &waiting->next;
	}
	spin_unlock(&sched_lock);
}

void preempt_if_due(void)
{
	if (!this_cpu()->should_preempt)
		return;
	spin_lock(&sched_lock);
	DTRACE_PROBE(sched, preempt);
	this_proc()->usage.preemptions++;
	sched_enqueue(this_thread());
	sched_switch();
	spin_unlock(&sched_lock);
}

long sys_sched_yield(void)
{
	struct thread *thread = this_thread();

	spin_lock(&sched_lock);
	if (run_queue)
		set_priority(thread, MIN(thread->priority, run_queue->priority));
	sched_enqueue(thread);
	sched_switch();
	spin_unlock(&sched_lock);
	return 0;
}

void idle(void)
{
	for (;;) {
		// Masked, so that no interrupt can fill the queue between the test and the wait.
		interrupts_mask();
		if (!run_queue)
			cpu_wait();
		interrupts_enable();

		spin_lock(&sched_lock);
		if (run_queue) {
			this_thread()->state = THREAD_RUNNABLE;
			sched_switch();
		}
		spin_unlock(&sched_lock);
	}
}

nsec_t thread_cpu_time(struct thread *thread)
{
	return thread->cpu_time + (thread->state == THREAD_RUNNING ? clock_now() - thread->on_cpu_since : 0);
}
