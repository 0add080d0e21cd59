// The kernel's half of the pid and USDT providers. The tracer finds all of this by name. See docs/patching.md.
#pragma once

#include "arch.h"

enum { PID_SCRATCH_SIZE = 128 * 1024, PID_SUSPENDED_MAX = 8 };

// The tracer writes what is volatile.
struct pid_space {
	volatile uint32_t tracer; // The tracer's own number for this address space.
	volatile uint32_t wanted; // The tracer must be asked for its wishes before any more user code runs here.
	volatile uaddr_t scratch; // Where displaced instructions run, or 0 if nothing was ever patched.
	volatile bool preparing;   // One of its threads is asking, and the others must wait for the answers.
	bool has_scratch;
	bool is_new; // The tracer is watching for new address spaces, and has not heard of this one.
};

struct pid_thread {
	// The latest instruction to run out of line: its copy, its own address, and that of the instruction after it.
	volatile uaddr_t copy, pc, next;

	// The probes at this address have fired, but the instruction has yet to run. They must not fire again.
	volatile uaddr_t fired;

	// `fired`, as it was for each piece of code that a signal handler has interrupted.
	struct {
		uaddr_t pc, sp;
	} suspended[PID_SUSPENDED_MAX];
	unsigned next_suspended;
};

enum pid_purpose {
	PID_ANNOUNCE, // No pages: the current process has a new address space.
	PID_PATCH,    // Pages of the current process, to be patched.
	PID_CLEAN,    // A new child's copies of them, to be restored.
};

// "Here is the page at `address`." The tracer replaces `address` with the next that it wants, or 0.
struct pid_message {
	enum pid_purpose purpose;
	uaddr_t address;
	void *page; // Null if it cannot be had.
	pte_t *pte;
};

// Set by the tracer if it wants to hear of every new address space.
extern volatile uint32_t pid_watching;

// The order matters: pid_prepare sets `preparing` before it clears `wanted`.
INLINE bool pid_must_prepare(struct pid_space *space)
{
	return space->wanted || space->preparing;
}

void pid_prepare(struct address_space *space);
bool pid_clean_child(struct address_space *child, struct address_space *parent);

void pid_enter_kernel(struct trapframe *frame);
uaddr_t pid_instruction_address(struct trapframe *frame);
void pid_enter_handler(struct trapframe *frame);
void pid_leave_handler(struct trapframe *frame);

// If the kernel has carried out or skipped the instruction, its probes must fire the next time that it is reached.
INLINE void pid_leave_kernel(struct pid_thread *step, struct trapframe *frame)
{
	if (step->fired != frame_pc(frame))
		step->fired = 0;
}
