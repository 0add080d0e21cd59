// A thread's registers on x86-64: at birth, at exec and across a switch. The kernel never uses the floating-point
// registers, so they hold the current thread's user state even in kernel mode.
#include "proc.h"
#include "syscall.h"
#include "vm.h"
#include "x86.h"

// What switch_stacks leaves on the stack of a thread that is not running.
struct switch_frame {
	uint64_t r15, r14, r13, r12, rbx, rbp;
	void (*resume)(void);
};

// Round to nearest, with every exception masked.
const struct fpu_state initial_fpu = { .control = 0x37f, .mxcsr = 0x1f80 };

void arch_thread_init(struct thread *thread)
{
	thread->frame = (struct trapframe *)(thread->stack + KERNEL_STACK_SIZE) - 1;

	struct switch_frame *first = (struct switch_frame *)thread->frame - 1;
	*first = (struct switch_frame){ .resume = thread_entry };
	thread->arch.kernel_sp = (uintptr_t)first;
	thread->arch.fpu = initial_fpu;
}

void arch_fork(struct thread *child, struct thread *parent, uaddr_t stack)
{
	*child->frame = *parent->frame;
	child->frame->rax = 0;
	if (stack)
		child->frame->rsp = stack;
	child->arch.fs_base = parent->arch.fs_base;
	fpu_save(&child->arch.fpu);
}

void arch_set_tls(struct thread *thread, uaddr_t address)
{
	thread->arch.fs_base = address;
}

void arch_exec(struct thread *thread, uaddr_t entry, uaddr_t stack)
{
	*thread->frame = (struct trapframe){
		.rip = entry,
		.cs = USER_CS,
		.rflags = RFLAGS_IF,
		.rsp = stack,
		.ss = USER_DS,
	};
	thread->arch.fs_base = 0;
	write_msr(MSR_FS_BASE, 0);
	fpu_load(&initial_fpu);
}

// Nothing of a user's stack is ever held in registers here.
int arch_flush_user_state(void)
{
	return 0;
}

NOPROBE void context_switch(struct thread *from, struct thread *to)
{
	fpu_save(&from->arch.fpu);
	fpu_load(&to->arch.fpu);
	write_msr(MSR_FS_BASE, to->arch.fs_base);
	this_cpu()->arch.task_state.kernel_sp = (uintptr_t)to->stack + KERNEL_STACK_SIZE;
	switch_stacks(&from->arch.kernel_sp, to->arch.kernel_sp);
}

// The base of the fs segment is how a program finds its thread-local storage.
long sys_arch_prctl(int request, uaddr_t address)
{
	struct thread *thread = this_thread();

	if (request == ARCH_GET_FS)
		return copy_to_user(address, &thread->arch.fs_base, sizeof(thread->arch.fs_base));
	if (request != ARCH_SET_FS)
		return -EINVAL;
	if (address >= USER_TOP)
		return -EPERM;
	thread->arch.fs_base = address;
	write_msr(MSR_FS_BASE, address);
	return 0;
}
