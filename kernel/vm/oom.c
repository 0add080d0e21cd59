// Pages are promised when they are mapped and found only when they are touched, so memory can run out where there is
// no call to fail. Then the largest process dies, rather than whichever happened to ask last.
#include "fs.h"
#include "kernel.h"
#include "signal.h"
#include "syscall.h"
#include "vm.h"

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

// Frees memory by any means. Returns whether the caller should try again: false if it is the one that has to die.
bool out_of_memory(void)
{
	struct proc *self = this_proc();

	fs_sync(); // Dirty blocks can be reclaimed once they are written.
	if (memory_available())
		return true;

	spin_lock(&proc_lock);
	struct proc *victim = choose_victim();
	// If the victim has been told already and is still here, it may be waiting for a lock that this process holds.
	if (victim->pending & SIGNAL_BIT(SIGKILL) && victim->thread->state == THREAD_SLEEPING && self != init_proc)
		victim = self;
	bool told = victim->pending & SIGNAL_BIT(SIGKILL);
	spin_unlock(&proc_lock);
	if (victim == init_proc)
		panic("out of memory, with no process to kill but init");

	if (!told) {
		kprintf("out of memory: killing process %d (%s)\n", victim->pid, victim->name);
		signal_send(victim, SIGKILL);
	}
	if (self->pending & SIGNAL_BIT(SIGKILL))
		return false;
	if (sleep_until(clock_now() + NSEC_PER_TICK) != -ETIMEDOUT)
		sys_sched_yield();
	return true;
}
