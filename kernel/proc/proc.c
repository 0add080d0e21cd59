// The process table.
#include "kernel.h"
#include "sdt.h"
#include "signal.h"

#define PID_MAX 32768
#define SLOTS_FOR_INIT 4 // So that the host can still start a command during a fork bomb.

struct proc procs[NPROC];
struct spinlock proc_lock = { .name = "proc_lock" };
struct proc *procs_end = procs + 1;
struct proc *init_proc;

// Makes process 0, with an idle thread for each CPU. It comes first, because even a spinlock needs a current thread.
void proc_init(void)
{
	struct proc *proc = &procs[0];

	cpu_count = MIN(device_read(PROCESSORS_COUNT), NCPU);
	proc->state = PROC_ALIVE;
	proc->thread = threads;
	proc->thread_count = cpu_count;
	threads_end = threads + cpu_count;
	for (int id = 0; id < cpu_count; id++) {
		struct cpu *cpu = &cpus[id];
		struct thread *thread = &threads[id];

		thread->proc = proc;
		thread->sibling = thread + 1 < threads_end ? thread + 1 : NULL;
		thread->stack = kernel_stacks[id];
		thread->state = THREAD_RUNNING;
		thread->cpu = cpu;
		thread->priority = -1;
		thread->affinity = 1U << id;
		cpu->id = id;
		cpu->lock.name = "cpu_lock";
		cpu->thread = cpu->idle = thread;
	}
	string_copy(proc->name, "idle", sizeof(proc->name));
	string_copy(proc->args, "idle", sizeof(proc->args));
}

// A number stays taken while a thread, a process, a group or a session bears it.
static bool pid_is_taken(pid_t pid)
{
	for (struct proc *proc = procs; proc < procs_end; proc++) {
		if (proc->state != PROC_UNUSED && (proc->pid == pid || proc->pgid == pid || proc->sid == pid))
			return true;
	}
	for (struct thread *thread = threads; thread < threads_end; thread++) {
		if (thread->state != THREAD_UNUSED && thread->tid == pid)
			return true;
	}
	return false;
}

// Processes and threads draw on the same numbers. Needs proc_lock.
pid_t pid_alloc(void)
{
	static unsigned long drawn;
	pid_t pid;

	do
		pid = drawn++ % (PID_MAX - 1) + 1;
	while (drawn >= PID_MAX && pid_is_taken(pid));
	return pid;
}

// Makes a child of the current process that nothing else can see until proc_launch, and returns its one thread. Null
// if a table is full.
struct thread *proc_alloc(void)
{
	struct proc *limit = procs + (this_proc() == init_proc ? NPROC : NPROC - SLOTS_FOR_INIT);
	struct proc *proc = procs + 1;

	spin_lock(&proc_lock);
	signal_fork_begin();
	while (proc < limit && (proc->state != PROC_UNUSED || proc->thread_slots > 0))
		proc++;
	if (proc == limit) {
		spin_unlock(&proc_lock);
		return NULL;
	}
	memset(proc, 0, sizeof(*proc));
	proc->state = PROC_NEW;
	proc->pid = pid_alloc();
	procs_end = MAX(procs_end, proc + 1);
	spin_unlock(&proc_lock);

	proc->parent = this_proc();
	proc->start_time = clock_now();
	proc->files_lock.name = "files_lock";
	proc->timers_lock = MUTEX("timers_lock");
	struct thread *thread = thread_alloc(proc);
	if (!thread)
		proc_free(proc);
	return thread;
}

void proc_launch(struct thread *thread)
{
	struct proc *proc = thread->proc;

	spin_lock(&proc_lock);
	proc->state = PROC_ALIVE;
	thread_join_proc(thread);
	DTRACE_PROBE1(proc, create, struct proc *, proc);
	signal_fork_end(proc);
	thread_launch(thread);
	spin_unlock(&proc_lock);
}

// Needs proc_lock, once the process has been launched.
void proc_free(struct proc *proc)
{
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
void proc_spawn(const char *name, void (*entry)(void))
{
	struct thread *thread = proc_alloc();
	struct proc *proc = thread->proc;

	proc->pgid = proc->sid = proc->pid;
	proc->umask = 022;
	thread->entry = entry;
	thread->affinity = all_cpus();
	string_copy(proc->name, name, sizeof(proc->name));
	string_copy(proc->args, name, sizeof(proc->args));
	limits_init(proc);
	proc_launch(thread);
}
