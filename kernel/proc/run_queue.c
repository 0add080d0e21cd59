// Which CPU a thread runs on. Each CPU has a queue of runnable threads, in order of priority. A thread that becomes
// runnable goes to the CPU with the least to do, or else to its home: homes are dealt in rotation, so that threads
// which mostly wait for each other still spread out. A CPU that is idle, or finds at a tick that it has two threads
// fewer than another, takes one over. Nobody ever holds two CPUs' locks.
//
// Each CPU has its own clock. So a thread is stamped with the time at which it left a CPU or joined a queue, and whoever
// takes it up first lets its own clock reach that time.
#include "proc.h"
#include "sdt.h"

INLINE int load_of(struct cpu *cpu)
{
	return cpu->queued + (cpu->thread != cpu->idle);
}

// Puts a thread behind all others of its priority. Needs the CPU's lock.
void sched_enqueue(struct cpu *cpu, struct thread *thread)
{
	struct thread **link = &cpu->run_queue;

	thread->cpu = cpu;
	DTRACE_PROBE4(sched, enqueue, struct thread *, thread, struct proc *, thread->proc, struct cpu *, cpu, int, 0);
	while (*link && (*link)->priority >= thread->priority)
		link = &(*link)->next;
	thread->next = *link;
	*link = thread;
	cpu->queued++;
	thread->state = THREAD_RUNNABLE;
	thread->ticks_waited = 0;
	if (cpu_count > 1)
		thread->stamp = clock_sample();
}

// Needs the lock of the CPU in whose queue the link is.
struct thread *sched_dequeue(struct thread **link)
{
	struct thread *thread = *link;

	clock_reach(thread->stamp);
	DTRACE_PROBE3(sched, dequeue, struct thread *, thread, struct proc *, thread->proc, struct cpu *, thread->cpu);
	*link = thread->next;
	thread->cpu->queued--;
	return thread;
}

// Needs the CPU's lock.
void ask_to_surrender(struct cpu *cpu)
{
	if (cpu->should_preempt)
		return;
	if (cpu->thread != cpu->idle) {
		DTRACE_PROBE2(sched, surrender, struct thread *, cpu->thread, struct proc *, cpu->thread->proc);
		cpu->should_preempt = true;
	}
	if (cpu != this_cpu())
		cpu_poke(cpu);
}

// It reads the loads without their locks. A poor choice is put right by balancing.
static struct cpu *choose_cpu(struct thread *thread)
{
	cpuset_t allowed = thread->affinity;
	struct cpu *best = allowed & cpu_bit(thread->home) ? thread->home : NULL;

	FOR_EACH_CPU(cpu) {
		if (allowed & cpu_bit(cpu) && (!best || load_of(cpu) < load_of(best)))
			best = cpu;
	}
	return best;
}

static void add_to_cpu(struct cpu *cpu, struct thread *thread)
{
	spin_lock(&cpu->lock);
	sched_enqueue(cpu, thread);
	if (thread->priority > cpu->thread->priority)
		ask_to_surrender(cpu);
	spin_unlock(&cpu->lock);
}

// Finds a queue for a thread that is in none, and is on no CPU.
void sched_place(struct thread *thread)
{
	cpuset_t allowed = thread->affinity;
	struct cpu *chosen = choose_cpu(thread);

	add_to_cpu(chosen, thread);
	// Another CPU may have run out of work meanwhile, and looked for more too early.
	FOR_EACH_CPU(cpu) {
		if (allowed & cpu_bit(cpu) && load_of(cpu) == 0 && load_of(chosen) > 1)
			return cpu_poke(cpu);
	}
}

static struct thread *steal_from(struct cpu *victim)
{
	struct thread **link = &victim->run_queue;

	spin_lock(&victim->lock);
	while (*link && !((*link)->affinity & cpu_bit(this_cpu())))
		link = &(*link)->next;
	struct thread *thread = *link ? sched_dequeue(link) : NULL;
	spin_unlock(&victim->lock);
	return thread;
}

// Returns whether it took over a thread.
bool sched_balance(void)
{
	struct cpu *self = this_cpu();

	FOR_EACH_CPU(other) {
		struct thread *thread = other != self && load_of(other) >= load_of(self) + 2 ? steal_from(other) : NULL;

		if (thread) {
			add_to_cpu(self, thread);
			return true;
		}
	}
	return false;
}
