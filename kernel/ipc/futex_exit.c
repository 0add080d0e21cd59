// The futexes that a thread's end concerns: the robust mutexes that it still holds, and the word on which it is joined.
#include "proc.h"
#include "syscall.h"
#include "vm.h"

// A robust mutex's word holds its owner's tid, and these.
#define FUTEX_WAITERS 0x80000000
#define FUTEX_OWNER_DIED 0x40000000
#define ROBUST_LIST_MAX 2048 // The list is the program's, and may loop.

// The C library keeps a ring of the mutexes that a thread holds. The lowest bit of each link is a flag.
struct robust_list {
	uaddr_t first;
	long word_offset; // From a link to its mutex's word.
	uaddr_t pending;  // A mutex that is being taken or released, and may not be in the ring.
};

static void abandon_mutex(uaddr_t address, bool pending)
{
	struct address_space *space = this_proc()->space;
	uint32_t *word = address % sizeof(*word) ? NULL : (uint32_t *)user_byte(space, address, PROT_WRITE);
	bool owned;

	if (!word)
		return;
	uint32_t old = *word;
	while ((owned = (old & ~(FUTEX_WAITERS | FUTEX_OWNER_DIED)) == this_thread()->tid) &&
	       !__atomic_compare_exchange_n(word, &old, (old & FUTEX_WAITERS) | FUTEX_OWNER_DIED, false,
					    __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
		continue;
	user_byte_done(space);
	// The thread may also have died between releasing a mutex and waking a waiter.
	if (owned ? old & FUTEX_WAITERS : pending && old == 0)
		futex_wake(address, false, UINT32_MAX, 1);
}

static void abandon_mutexes(uaddr_t head)
{
	struct robust_list list;

	if (copy_from_user(&list, head, sizeof(list)))
		return;
	uaddr_t link = list.first & ~1UL, pending = list.pending & ~1UL, next;
	for (int i = 0; i < ROBUST_LIST_MAX && link != head && !copy_from_user(&next, link, sizeof(next)); i++) {
		if (link != pending)
			abandon_mutex(link + list.word_offset, false);
		link = next & ~1UL;
	}
	if (pending)
		abandon_mutex(pending + list.word_offset, true);
}

// Called when the current thread leaves its address space, in exit or execve.
void futex_exit(void)
{
	struct thread *thread = this_thread();
	struct proc *proc = thread->proc;
	pid_t nobody = 0;

	if (thread->robust_list)
		abandon_mutexes(thread->robust_list);
	if (thread->clear_tid && (proc->thread_count > 1 || proc->space->references > 1) &&
	    copy_to_user(thread->clear_tid, &nobody, sizeof(nobody)) == 0)
		futex_wake(thread->clear_tid, false, UINT32_MAX, 1);
	thread->robust_list = thread->clear_tid = 0;
}

long sys_set_tid_address(uaddr_t address)
{
	this_thread()->clear_tid = address;
	return this_thread()->tid;
}

long sys_set_robust_list(uaddr_t head, size_t size)
{
	if (size != sizeof(struct robust_list))
		return -EINVAL;
	this_thread()->robust_list = head;
	return 0;
}

long sys_get_robust_list(int tid, uaddr_t head_result, uaddr_t size_result)
{
	size_t size = sizeof(struct robust_list);
	uid_t uid = this_proc()->uid;

	spin_lock(&proc_lock);
	struct thread *thread = thread_find(tid);
	int error = !thread ? -ESRCH : uid != 0 && uid != thread->proc->uid ? -EPERM : 0;
	uaddr_t head = error ? 0 : thread->robust_list;
	spin_unlock(&proc_lock);
	if (error || (error = copy_to_user(size_result, &size, sizeof(size))))
		return error;
	return copy_to_user(head_result, &head, sizeof(head));
}
