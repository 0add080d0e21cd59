// The thread table, and each process's list of its threads.
//
// The first NPROC slots have stacks that are set aside for good, so that fork does not depend on finding adjacent free
// pages. The others get theirs when they are used.
#include "fs.h"
#include "kernel.h"
#include "signal.h"
#include "vm.h"

#define STACK_PAGES (KERNEL_STACK_SIZE / PAGE_SIZE)
#define RECLAIM_BATCH 256 // Pages that the cache gives back before the next search for adjacent ones.

struct thread threads[NTHREAD];
struct thread *threads_end;
char kernel_stacks[NPROC][KERNEL_STACK_SIZE] ALIGNED(16);

static char *stack_alloc(size_t slot)
{
	char *stack;

	if (slot < NPROC)
		return kernel_stacks[slot];
	while (!(stack = page_alloc_run(STACK_PAGES))) {
		int freed = 0;

		while (freed < RECLAIM_BATCH && cache_reclaim())
			freed++;
		if (freed == 0)
			return NULL;
	}
	*(long *)stack = 0; // sched_switch watches this word.
	page_reserve(1);
	return stack;
}

// Makes a thread that its process does not know of yet. Null if the table is full or memory is short.
struct thread *thread_alloc(struct proc *proc)
{
	static uint32_t last_serial;
	bool is_first = proc->state == PROC_NEW;
	// However many threads there are, each process can have its first.
	struct thread *limit = threads + (is_first ? NTHREAD : NTHREAD - NPROC);
	struct thread *thread = threads;

	spin_lock(&proc_lock);
	while (thread < limit && thread->state != THREAD_UNUSED)
		thread++;
	if (thread == limit) {
		spin_unlock(&proc_lock);
		return NULL;
	}
	memset(thread, 0, sizeof(*thread));
	thread->tid = is_first ? proc->pid : pid_alloc();
	thread->serial = ++last_serial;
	thread->state = THREAD_NEW;
	thread->proc = proc;
	__atomic_add_fetch(&proc->thread_slots, 1, __ATOMIC_SEQ_CST);
	threads_end = MAX(threads_end, thread + 1);
	spin_unlock(&proc_lock);

	if (!(thread->stack = stack_alloc(thread - threads))) {
		thread_free(thread);
		return NULL;
	}
	thread->cpu = this_cpu();
	thread->affinity = this_thread()->affinity;
	arch_thread_init(thread);
	return thread;
}

// For a thread that never ran, or has died and left its stack.
void thread_free(struct thread *thread)
{
	if (thread->stack && thread - threads >= NPROC) {
		for (size_t i = 0; i < STACK_PAGES; i++)
			page_release(thread->stack + i * PAGE_SIZE);
		page_reserve(-1);
	}
	__atomic_sub_fetch(&thread->proc->thread_slots, 1, __ATOMIC_SEQ_CST);
	thread->state = THREAD_UNUSED;
}

// The rest of this file needs proc_lock.

INLINE struct thread **link_to(struct proc *proc, struct thread *thread)
{
	struct thread **link = &proc->thread;

	while (*link != thread)
		link = &(*link)->sibling;
	return link;
}

void thread_join_proc(struct thread *thread)
{
	*link_to(thread->proc, NULL) = thread;
	thread->proc->thread_count++;
}

void thread_launch(struct thread *thread)
{
	CPU_COUNT(nthreads);
	DTRACE_PROBE2(proc, lwp__create, struct thread *, thread, struct proc *, thread->proc);
	signal_review(thread);
	sched_start(thread);
}

// The process keeps the thread's accounts.
void thread_leave_proc(struct thread *thread)
{
	struct proc *proc = thread->proc;
	struct usage usage = thread_usage(thread);

	usage_add(&proc->usage, &usage);
	*link_to(proc, thread) = thread->sibling;
	proc->thread_count--;
	signal_forget_thread(thread);
	wakeup(&proc->thread_left);
}

// 0 means the caller.
struct thread *thread_find(pid_t tid)
{
	if (tid == 0)
		return this_thread();
	FOR_EACH_PROC(proc) {
		FOR_EACH_THREAD(thread, proc) {
			if (thread->tid == tid)
				return thread;
		}
	}
	return NULL;
}
