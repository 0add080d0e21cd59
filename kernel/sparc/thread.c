// A thread's registers: at its birth, across a switch, and in a new program.
#include "kernel.h"
#include "port.h"
#include "proc.h"

void arch_thread_init(struct thread *thread)
{
	struct trapframe *frame = (struct trapframe *)(thread->stack + KERNEL_STACK_SIZE) - 1;
	char *first_frame = (char *)frame - MINIMUM_FRAME;

	// The first window is filled from here. Its %fp of 0 ends every stack trace.
	memset(first_frame, 0, MINIMUM_FRAME + sizeof(*frame));
	thread->frame = frame;
	thread->arch = (struct arch_thread){
		.context.sp = (uintptr_t)first_frame - STACK_BIAS,
		.context.call = (uintptr_t)thread_entry - 8, // A return skips the call and its delay slot.
	};
}

// Both processes return from fork with %o1 saying which of the two they are.
void arch_fork(struct thread *child, struct thread *parent, uaddr_t stack)
{
	struct trapframe *frame = child->frame;

	fpu_save(&child->arch.fpu);
	*frame = *parent->frame;
	frame_set_result(frame, 0);
	frame->outs[1] = 1;
	parent->frame->outs[1] = 0;

	// On a stack of its own, the child has a frame but no callers.
	if (stack) {
		frame->windows[0].ins[REG_STACK] = stack;
		frame->outs[REG_STACK] = stack - MINIMUM_FRAME;
		frame->window_count = 1;
	}
}

void arch_set_tls(struct thread *thread, uaddr_t address)
{
	thread->frame->globals[7] = address;
}

void arch_exec(struct thread *thread, uaddr_t entry, uaddr_t stack)
{
	struct trapframe *frame = thread->frame;

	memset(frame, 0, sizeof(*frame));
	frame->tstate = (uint64_t)ASI_NO_FAULT << TSTATE_ASI_SHIFT | (PSTATE_IE | PSTATE_PEF) << TSTATE_PSTATE_SHIFT;
	frame->pc = entry & ~3UL;
	frame->npc = frame->pc + 4;
	frame->outs[REG_STACK] = stack - WINDOW_SIZE - STACK_BIAS;
	frame->window_count = 1;

	// Not thread->arch.fpu, which a switch in between would overwrite.
	static const struct fpu_state initial = {.fprs = FPRS_FEF};
	fpu_load(&initial);
}

// Not probed: the current thread is already `to`, but the stack is not yet its own.
NOPROBE void context_switch(struct thread *from, struct thread *to)
{
	fpu_save(&from->arch.fpu);
	fpu_load(&to->arch.fpu);
	this_trap_cpu()->user_frame = to->frame;
	switch_stacks(&from->arch.context, &to->arch.context);
}
