// A traced program runs displaced instructions in its scratch pages, but it must never find that out: not from a signal
// frame, nor from the address of a fault.
//
// So no thread is ever left there. A trap moves it back to the instruction's own address, where it will run into the
// probe's trap again, or on to the next instruction if the copy has run. That is also why a probe can be disabled at
// any moment: a thread that was moved back just finds the original instruction.
#include "kernel.h"
#include "proc.h"
#include "vm.h"

// The first step of every trap from user mode. It cannot be probed, so that no probe sees the copy's address either.
NOPROBE void pid_enter_kernel(struct trapframe *frame)
{
	struct pid_thread *step = &this_thread()->pid;
	struct pid_space *space = &this_proc()->space->pid;
	uaddr_t pc = frame_pc(frame);
	int scratch = pid_scratch_index(space, pc);

	if (scratch < 0 || !(space->has_scratch & 1 << scratch))
		return;
	if (pc == step->copy) {
		frame_set_pc(frame, step->pc, step->next);
		step->fired = step->pc;
	} else if (pc - step->copy <= LONGEST_INSTRUCTION) {
		frame_jump(frame, step->next);
	}
}

// Where to read the instruction that trapped, in order to emulate it. At its own address there may be a probe's trap.
uaddr_t pid_instruction_address(struct trapframe *frame)
{
	struct pid_thread *step = &this_thread()->pid;

	return step->fired && step->pc == frame_pc(frame) ? step->copy : frame_pc(frame);
}

// Returns whether a handler interrupted the code at the frame's place just after a probe had fired, and forgets that.
static bool take_suspended(struct pid_thread *step, struct trapframe *frame)
{
	for (int i = 0; i < PID_SUSPENDED_MAX; i++) {
		if (step->suspended[i].pc == frame_pc(frame) && step->suspended[i].sp == frame_sp(frame)) {
			step->suspended[i].pc = 0;
			return true;
		}
	}
	return false;
}

// Called before the frame is aimed at a signal handler, which may pass the same probe, or leave by longjmp.
void pid_enter_handler(struct trapframe *frame)
{
	struct pid_thread *step = &this_thread()->pid;

	take_suspended(step, frame);
	if (step->fired == frame_pc(frame)) {
		unsigned i = step->next_suspended++ % PID_SUSPENDED_MAX;
		step->suspended[i].pc = frame_pc(frame);
		step->suspended[i].sp = frame_sp(frame);
	}
	step->fired = 0;
}

// Go preempts by a signal whose handler makes it look as if the interrupted code had called the scheduler. That call
// may return on any thread, and much later, so the tracer must keep the note.
static void hand_over_diverted(struct pid_thread *step, uaddr_t sp)
{
	for (int i = 0; i < PID_SUSPENDED_MAX; i++) {
		uaddr_t pc = step->suspended[i].pc, pushed;

		if (pc && step->suspended[i].sp == sp + sizeof(pushed) && !copy_from_user(&pushed, sp, sizeof(pushed)) &&
		    pushed == pc) {
			step->suspended[i].pc = 0;
			pid_divert(pc);
		}
	}
}

// Called when sigreturn has restored the frame.
void pid_leave_handler(struct trapframe *frame)
{
	struct pid_thread *step = &this_thread()->pid;

	step->fired = take_suspended(step, frame) ? frame_pc(frame) : 0;
	hand_over_diverted(step, frame_sp(frame));
}
