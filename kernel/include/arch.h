// What an architecture provides to the portable core, and where it enters the core. Its folder holds:
//
//	abi.h         Linux's numbers and layouts
//	machine.h     the constants, types and INLINE functions listed here
//	syscalls_arch.def   the system calls that only it has, in the form of include/syscalls.def
//	arch.mk       CROSS (the tools' prefix), ARCH_CFLAGS and ARCH_LDFLAGS
//	kernel.ld     the layout, with kernel_end, noprobe_start, noprobe_end, devices_start, devices_end and
//	              dtrace_trampolines, and the section .dtrace_probes kept but not loaded
//	*.c, *.S      the functions below
//
// machine.h defines:
//
//	MACHINE_NAME, ELF_MACHINE, ELF_HWCAP   for uname and execve
//	PAGE_SHIFT
//	PAGE_TABLE_LEVELS        of the radix tree of user pages; each table fills a page
//	DIRECT_MAP               where all of RAM appears, not executable
//	KERNEL_BASE              a kernel symbol's address minus its physical address
//	USER_TOP                 the end of user space, where the stack starts
//	CLONE_CHILD_TID_IS_LAST  1 if clone's child_tid comes after tls
//	KERNEL_STACK_SIZE
//	PROBE_TRAP, LONGEST_INSTRUCTION        the assembly of the trap that the tracer takes, and a size in bytes
//	struct trapframe         the registers that a trap saves
//	struct arch_cpu          what the assembly keeps for each processor
//	struct arch_thread       a thread's other state: kernel context, floating point, register windows
//	struct arch_space        an address space's other state, such as its MMU context
//
//	struct cpu *this_cpu(void)
//	unsigned long interrupts_mask(void)                  returns what interrupts_restore needs
//	void interrupts_restore(unsigned long saved)
//	void interrupts_enable(void)
//	void cpu_wait(void)                                  idles, while masked, until an interrupt is pending
//	bool frame_from_user(struct trapframe *)
//	uintptr_t frame_pc(struct trapframe *)
//	void frame_set_pc(struct trapframe *, uaddr_t pc, uaddr_t next)   next is the instruction to run after it
//	void frame_jump(struct trapframe *, uaddr_t pc)
//	uaddr_t frame_sp(struct trapframe *)                 the true address, without any bias
//	void frame_skip_load(struct trapframe *)             steps over the load of a dtrace_load stub
//	pte_t pte_for_page(paddr_t, int protection)          not 0, even for PROT_NONE; accessed and dirty preset
//	pte_t pte_for_table(paddr_t)
//	paddr_t pte_address(pte_t)                           of either kind
//	int pte_protection(pte_t)
//
// The core reaches user memory by walking the page table and going through the direct map. So the kernel never faults
// on a user address, and an architecture needs no copy routines or fault recovery of its own.
#pragma once

#include "abi.h"
#include "param.h"
#include "types.h"

#include "machine.h"

#define PAGE_SIZE (1UL << PAGE_SHIFT)

struct address_space;
struct thread;

// ---- Start-up. Every CPU comes in at `start`, and takes cpus_started as its number n. It calls kernel_main on the
// stack kernel_stacks[n], with interrupts masked, traps and this_cpu working, and RAM and the devices mapped.

extern char kernel_stacks[NPROC][KERNEL_STACK_SIZE];
NORETURN void kernel_main(void);

// ---- The MMU. The core owns the tree under space->root. When it changes entries, it calls mmu_forget, and then has
// each CPU on which the space is active flush them.

void mmu_create(struct address_space *space);   // space->root is a page of zeros.
void mmu_activate(struct address_space *space); // NULL: no user space at all.
void mmu_forget(struct address_space *space);   // Wherever it is next activated, it starts with nothing in the TLB.
void mmu_flush_page(uaddr_t address);           // In this CPU's active space, like the next.
void mmu_flush_space(void);

// ---- Threads. thread->stack is the lowest address of the kernel stack.

// Sets thread->frame. The first switch to the thread will call thread_start, and then leave for user mode.
void arch_thread_init(struct thread *thread);

// Gives a child the user state of its parent, the current thread, and makes fork return in the child. The core sets
// the parent's result. stack is the child's stack pointer as clone takes it, or 0. Called after arch_flush_user_state.
void arch_fork(struct thread *child, struct thread *parent, uaddr_t stack);

// Gives a thread that has not yet run the address of its thread-local storage.
void arch_set_tls(struct thread *thread, uaddr_t address);

// Forgets the current thread's user state, and sets it to enter a program. argc is at stack, which is a multiple of 16.
void arch_exec(struct thread *thread, uaddr_t entry, uaddr_t stack);

// Writes to the user's stack whatever belongs there but is still in registers. Returns 0 or -EFAULT.
int arch_flush_user_state(void);

// Called with interrupts masked, after mmu_activate and with this_cpu()->thread already set to `to`.
void context_switch(struct thread *from, struct thread *to);

// ---- System calls and signals.

void frame_set_result(struct trapframe *frame, long result); // -4095 to -1 are errors.
void frame_restart_call(struct trapframe *frame);            // Called instead of frame_set_result.

// Saves the user's state and `blocked` on the stack that signal_stack chooses, and aims frame at the handler.
// Returns 0 or -EFAULT. The architecture also has sys_rt_sigaction and sys_rt_sigreturn, which returns RESULT_IN_FRAME.
int signal_frame_push(struct trapframe *frame, const struct sigaction *action, const struct siginfo *info,
		      sigset_t blocked);

// ---- Panic. Lists the kernel's stack from frame's pc, or from the caller if frame is NULL. Must be NOPROBE.

int backtrace(struct trapframe *frame, uintptr_t *addresses, int limit);

// ---- The core's entry points. Each is called with interrupts masked, and returns with them masked. A trap from user
// mode first calls pid_enter_kernel.

void thread_start(void);
void interrupt_dispatch(struct trapframe *frame);

// The frame's pc is already past the calling instruction.
void syscall_dispatch(struct trapframe *frame, long number, const long arguments[6]);

// access is PROT_READ, PROT_WRITE or PROT_EXEC. Tests the DTRACE_NOFAULT flag first.
void page_fault(struct trapframe *frame, uintptr_t address, int access);

// Any other trap that is the running code's fault: a signal for a user program, a panic for the kernel.
void cpu_fault(struct trapframe *frame, const char *name, int signal, int code, uintptr_t address);

// The last step of every trap from user mode, and of a new thread: preemption, signals and the tracer's requests.
void return_to_user(struct trapframe *frame);
