// Pages are promised when they are mapped and found only when they are touched, so memory can run out where there is
// no call to fail. Then the largest process dies, rather than whichever happened to ask last.
#include "fs.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

#define PATIENCE (10 * NSEC_PER_TICK)

int spaces_dying;

INLINE long footprint(struct proc *proc)
{
	return proc->space->resident_pages + proc->space->table_pages;
}

// Needs proc_lock.
static struct proc *choose_victim(void)
{
	struct proc *victim = NULL;

	FOR_EACH_PROC(proc) {
		if (!proc->space || proc == init_proc)
			continue;
		// The parent of a vfork cannot die before its child, which has the same space.
		if (!victim || footprint(proc) > footprint(victim) || (proc->parent == victim && proc->borrows_space))
			victim = proc;
	}
	return victim ? victim : this_proc();
}

INLINE bool is_dying(struct proc *proc)
{
	return proc->exiting || proc->signals.pending & SIGNAL_BIT(SIGKILL);
}

// Needs proc_lock.
static bool is_asleep(struct proc *proc)
{
	FOR_EACH_THREAD(thread, proc) {
		if (thread->state != THREAD_SLEEPING)
			return false;
	}
	return true;
}

// Needs proc_lock.
static void kill_victim(void)
{
	static nsec_t patience_ends;
	struct proc *self = this_proc(), *victim = choose_victim();

	// If the victim was told a while ago and is still asleep, it may be waiting for a lock that this thread holds.
	if (is_dying(victim) && is_asleep(victim) && clock_now() > patience_ends && self != init_proc)
		victim = self;
	if (victim == init_proc)
		panic("out of memory, with no process to kill but init");
	if (is_dying(victim))
		return;
	kprintf("out of memory: killing process %d (%s)\n", victim->pid, victim->name);
	signal_post(victim, &(struct siginfo){ .si_signo = SIGKILL, .si_code = SI_KERNEL });
	patience_ends = clock_now() + PATIENCE;
}

// Frees memory by any means. Returns whether the caller should try again: false if it is the one that has to die.
bool out_of_memory(void)
{
	fs_sync(); // Dirty blocks can be reclaimed once they are written.
	spin_lock(&proc_lock);
	bool on_its_way = spaces_dying > 0, available = memory_available();
	if (!available && !on_its_way)
		kill_victim();
	spin_unlock(&proc_lock);
	if (available)
		return true;
	if (thread_is_killed(this_thread()))
		return false;
	if (sleep_until(clock_now() + NSEC_PER_TICK) != -ETIMEDOUT)
		sys_sched_yield();
	return true;
}
