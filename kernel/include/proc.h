// Threads and processes.
#pragma once

#include "clock.h"
#include "pid.h"

enum thread_state {
	THREAD_UNUSED,
	THREAD_SLEEPING,
	THREAD_RUNNABLE,
	THREAD_RUNNING,
	THREAD_STOPPED,
	THREAD_DEAD,
	THREAD_NEW,
};

struct usage {
	nsec_t cpu_time;
	long user_ticks, system_ticks;
	long minor_faults, major_faults;
	long sleeps, preemptions;
};

struct signal_queue {
	sigset_t pending;
	struct queued_signal {
		struct siginfo info;
		struct queued_signal *next;
	} *first;
};

#define BORROWED_MAX 8

struct thread {
	pid_t tid;       // A process's first thread has its pid.
	uint32_t serial; // Unlike the tid, it never changes and is not used again.
	struct proc *proc;
	struct trapframe *frame; // The user's registers, on the kernel stack.
	char *stack;
	void (*entry)(void); // Kernel code that a new thread runs before it leaves for user mode, if any.
	char name[16];       // Empty if it goes by its process's.

	// Guarded by the lock of its CPU, or while it sleeps by that of its waitq.
	volatile enum thread_state state;
	struct cpu *cpu;     // Where it runs, is queued, or ran last.
	struct cpu *home;    // Where it goes if no other CPU has less to do.
	struct thread *next; // In the run queue, or among waitq's sleepers.
	struct waitq *volatile waitq;
	bool interruptible;
	int priority; // 0 to 59. The highest runs.
	int ticks_left;
	int ticks_waited;
	nsec_t stamp;    // It must not see an earlier time than this.
	nsec_t cpu_time; // Up to on_cpu_since.
	nsec_t on_cpu_since;
	nsec_t cpu_time_shown;

	// Guarded by proc_lock.
	struct thread *sibling;
	volatile cpuset_t affinity;
	struct signal_queue signals; // Those for this thread alone.
	volatile bool signalled;     // It must go through signal_deliver before it sleeps or runs user code.
	sigset_t group_signals;      // See signal_post_to_member.
	bool doomed;                 // It must exit, because another thread has called exit_group or execve.
	bool stopped;

	// The system call in progress, or else the last one.
	bool in_syscall;
	int syscall;
	long arguments[6];
	int error;
	int restart;             // ERESTARTSYS or ERESTARTNOHAND while an interrupted call's fate is open.
	nsec_t restart_deadline; // So that a restarted sleep ends on time.
	struct file *borrowed[BORROWED_MAX]; // See descriptor_file.
	int borrowed_count;
	struct waitq polling;

	// Changed only by the thread itself.
	sigset_t blocked;
	sigset_t awaited;       // By sigtimedwait.
	sigset_t saved_blocked; // The mask to go back to after sigsuspend and its like, if restore_blocked.
	bool restore_blocked;
	struct sigaltstack signal_stack;
	uaddr_t clear_tid, robust_list; // See futex_exit.c.
	struct usage usage;             // But for cpu_time, which thread_usage fills in.

	// Set by the tracer for raise() and stop(), and acted on when the thread next returns to user mode.
	volatile int dtrace_signal;
	volatile int dtrace_stop;
	struct pid_thread pid;

	struct arch_thread arch;
};

enum proc_state {
	PROC_UNUSED,
	PROC_NEW,
	PROC_ALIVE,
	PROC_ZOMBIE,
};

struct itimer {
	nsec_t remaining, interval;
};

struct posix_timer {
	struct timer timer; // First, so that its handler can find the rest.
	bool in_use;
	int clock;
	int signal; // 0 for none.
	unsigned long value;
	pid_t tid; // Of the thread that gets the signal, or 0 for any.
	nsec_t interval, due; // The first expiry that has not been counted.
	nsec_t cpu_deadline; // On a CPU clock, which takes the place of `timer`. 0 if it is off.
	int overrun;         // Expiries that came while its signal was still pending.
};

struct proc {
	// Guarded by proc_lock.
	enum proc_state state;
	pid_t pid, pgid, sid;
	struct proc *parent;   // Null for the idle process alone.
	struct thread *thread; // The oldest of its threads. Null for a zombie.
	int thread_count;
	int thread_slots; // Those too that are not yet launched, or are dead but still on a CPU. Changed atomically.
	struct waitq thread_left;
	bool exiting; // All of its threads are to end, and then it will report exit_status.
	int exit_status;
	int exit_signal;
	int wait_status; // A change of state for wait4 to report, if has_news.
	bool has_news;
	int stop_signal; // Not 0 while it is stopping or stopped.
	int stopped_threads;
	bool borrows_space; // The child of a vfork, whose parent waits on `children`.
	struct waitq children;
	struct signal_queue signals; // Those for any of its threads.
	struct sigaction actions[NSIG];
	struct rlimit limits[RLIMIT_COUNT];
	struct usage usage, children_usage; // Of threads that have exited, and of reaped children.

	// Changed only by the process itself: a word at a time, or while it has one thread.
	uid_t uid;
	gid_t gid;
	struct groups {
		int count;
		gid_t ids[NGROUPS];
	} groups; // Supplementary.
	int nice;
	char name[16];
	char args[80]; // The start of the command line.
	int argc;
	uaddr_t argv, envp;
	nsec_t start_time;
	bool stop_after_exec;
	int missing_call; // One more than the number of the last call that gave ENOSYS.
	struct address_space *space; // Null for a kernel process and for a zombie. Others need proc_lock to follow it.
	struct inode *executable;    // Likewise.
	char path[PATH_KEPT];        // The executable's.
	mode_t umask;
	unsigned long ticks; // Those that found one of its threads running.

	struct spinlock files_lock;
	struct inode *cwd;
	struct file *files[NOFILE];
	bool close_on_exec[NOFILE];

	// A call that sets a timer holds this throughout. What the clock's handler changes is also under proc_lock.
	struct mutex timers_lock;
	struct timer alarm;
	struct itimer itimers[3];
	struct posix_timer timers[NTIMER];
};

extern struct proc procs[NPROC];
extern struct thread threads[NTHREAD];
extern struct proc *procs_end; // Past the last slot that was ever used, like the next.
extern struct thread *threads_end;
extern struct spinlock proc_lock;
extern struct proc *init_proc;

// Both need proc_lock.
#define FOR_EACH_PROC(p) for (struct proc *p = procs; p < procs_end; p++) if (p->state >= PROC_ALIVE)
#define FOR_EACH_THREAD(t, proc) for (struct thread *t = (proc)->thread; t; t = t->sibling)

INLINE struct thread *this_thread(void)
{
	return this_cpu()->thread;
}

INLINE struct proc *this_proc(void)
{
	return this_thread()->proc;
}

INLINE bool preemption_is_due(struct cpu *cpu)
{
	return cpu->should_preempt || !(cpu->thread->affinity & cpu_bit(cpu));
}

// proc.c
void proc_init(void);
pid_t pid_alloc(void);
struct thread *proc_alloc(void);
void proc_launch(struct thread *thread);
void proc_free(struct proc *proc);
struct proc *proc_find(pid_t pid);
void proc_spawn(const char *name, void (*entry)(void));

// threads.c
struct thread *thread_alloc(struct proc *proc);
void thread_free(struct thread *thread);
void thread_join_proc(struct thread *thread);
void thread_launch(struct thread *thread);
void thread_leave_proc(struct thread *thread);
struct thread *thread_find(pid_t tid);

// fork.c, exec.c and exit.c
void vfork_release(struct proc *proc);
int exec_init(const char *path);
NORETURN void thread_exit(int wait_status);
NORETURN void proc_exit(int wait_status);
bool proc_end_other_threads(void);
void proc_replace_program(struct address_space *space, struct inode *executable);
struct siginfo child_siginfo(struct proc *proc);
void proc_notify_parent(struct proc *proc, int wait_status);

// sched.c and run_queue.c
#define PRIORITY_MAX 59
#define SLICE_TICKS 2
NORETURN void idle(void);
void sched_start(struct thread *thread);
void sched_wake(struct thread *thread);
void sched_leave(enum thread_state state, struct spinlock *held);
void sched_tick(void);
void preempt_if_due(void);
void sched_enqueue(struct cpu *cpu, struct thread *thread);
struct thread *sched_dequeue(struct thread **link);
void ask_to_surrender(struct cpu *cpu);
void sched_place(struct thread *thread);
bool sched_balance(void);

// sleep.c, futex.c and futex_exit.c
void sleep_interrupt(struct thread *thread);
int futex_wake(uaddr_t address, bool private, uint32_t bits, int most);
void futex_exit(void);

// cpu_time.c and resource.c
nsec_t thread_cpu_time(struct thread *thread);
struct usage thread_usage(struct thread *thread);
struct usage usage_total(struct proc *proc);
void usage_add(struct usage *sum, const struct usage *part);
bool is_cpu_clock(int clock);
int cpu_clock_resolve(int clock);
nsec_t cpu_clock_read(int clock);
void limits_init(struct proc *proc);
int usage_to_user(uaddr_t address, const struct usage *usage);
