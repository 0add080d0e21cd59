// The process table.
#include "kernel.h"
#include "proc.h"
#include "sdt.h"

#define PID_MAX 32768
#define SLOTS_FOR_INIT 4 // So that the host can still start a command during a fork bomb.

struct cpu cpus[NCPU];
struct proc procs[NPROC];
struct thread threads[NPROC];
char kernel_stacks[NPROC][KERNEL_STACK_SIZE] ALIGNED(16);

struct spinlock proc_lock = { .name = "proc_lock" };
struct proc *procs_end = procs + 1;
struct proc *init_proc;

// Makes the running code process 0. It comes first, because even a spinlock needs a current thread.
void proc_init(void)
{
	struct cpu *cpu = this_cpu();
	struct proc *proc = &procs[0];
	struct thread *thread = &threads[0];

	thread->proc = proc;
	thread->stack = kernel_stacks[0];
	thread->state = THREAD_RUNNING;
	thread->cpu = cpu;
	thread->priority = -1;
	proc->thread = thread;
	proc->state = PROC_ALIVE;
	cpu->id = cpu_id();
	cpu->thread = cpu->idle = thread;
	string_copy(proc->name, "idle", sizeof(proc->name));
	string_copy(proc->args, "idle", sizeof(proc->args));
}

// A number stays taken while a group or a session bears it.
static pid_t pid_alloc(void)
{
	static pid_t last_pid;
	bool taken;

	do {
		last_pid = last_pid % (PID_MAX - 1) + 1;
		taken = false;
		FOR_EACH_PROC(proc)
			taken |= proc->pid == last_pid || proc->pgid == last_pid || proc->sid == last_pid;
	} while (taken);
	return last_pid;
}

// Makes a child of the current process that nothing else can see until proc_launch. Null if the table is full.
struct proc *proc_alloc(void)
{
	int limit = this_proc() == init_proc ? NPROC : NPROC - SLOTS_FOR_INIT;
	int slot = 1;

	spin_lock(&proc_lock);
	while (slot < limit && procs[slot].state != PROC_UNUSED)
		slot++;
	if (slot == limit) {
		spin_unlock(&proc_lock);
		return NULL;
	}
	struct proc *proc = memset(&procs[slot], 0, sizeof(*proc));
	proc->state = PROC_NEW;
	proc->pid = pid_alloc();
	procs_end = MAX(procs_end, proc + 1);
	spin_unlock(&proc_lock);

	struct thread *thread = memset(&threads[slot], 0, sizeof(*thread));
	thread->tid = proc->pid;
	thread->proc = proc;
	thread->stack = kernel_stacks[slot];
	thread->cpu = this_cpu();
	arch_thread_init(thread);

	proc->thread = thread;
	proc->parent = this_proc();
	proc->start_time = clock_now();
	return proc;
}

void proc_launch(struct proc *proc)
{
	spin_lock(&proc_lock);
	proc->state = PROC_ALIVE;
	DTRACE_PROBE1(proc, create, struct proc *, proc);
	DTRACE_PROBE2(proc, lwp__create, struct thread *, proc->thread, struct proc *, proc);
	sched_start(proc->thread);
	spin_unlock(&proc_lock);
}

// Needs proc_lock.
void proc_free(struct proc *proc)
{
	// A dying thread holds sched_lock until it has left its stack.
	spin_lock(&sched_lock);
	proc->thread->state = THREAD_UNUSED;
	spin_unlock(&sched_lock);
	proc->state = PROC_UNUSED;
}

// Finds a process or a zombie; 0 means the caller. Needs proc_lock.
struct proc *proc_find(pid_t pid)
{
	if (pid == 0)
		return this_proc();
	FOR_EACH_PROC(proc) {
		if (proc->pid == pid)
			return proc;
	}
	return NULL;
}

// Starts a process in the kernel, at boot. If entry returns, it must have loaded a program.
struct proc *proc_spawn(const char *name, void (*entry)(void))
{
	struct proc *proc = proc_alloc();

	proc->pgid = proc->sid = proc->pid;
	proc->umask = 022;
	proc->thread->entry = entry;
	string_copy(proc->name, name, sizeof(proc->name));
	string_copy(proc->args, name, sizeof(proc->args));
	limits_init(proc);
	proc_launch(proc);
	return proc;
}
