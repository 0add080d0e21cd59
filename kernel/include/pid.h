// The kernel's half of the pid and USDT providers. The tracer finds all of this by name. See docs/patching.md.
#pragma once

#include "arch.h"

enum { PID_SCRATCH_SIZE = 128 * 1024, PID_SCRATCH_MAX = 8, PID_SUSPENDED_MAX = 8 };

// The tracer writes what is volatile.
struct pid_space {
	volatile uint32_t tracer; // The tracer's own number for this address space.
	volatile uint32_t wanted; // The tracer must be asked for its wishes before any more user code runs here.
	// Where displaced instructions run, or 0. A copy must be near its original, so libraries need other places.
	volatile uaddr_t scratch[PID_SCRATCH_MAX];
	volatile bool preparing; // One of its threads is asking, and the others must wait for the answers.
	uint8_t has_scratch;     // A bit for each that is mapped.
	uint32_t version;        // Of its mappings of files. No two states of any address spaces have the same.
	bool is_new;             // The tracer is watching, and has not heard of this version.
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
	PID_ANNOUNCE, // No pages: the current process has a new address space, or other files in it.
	PID_PATCH,    // Pages of the current process, to be patched.
	PID_CLEAN,    // A new child's copies of them, to be restored.
	PID_DIVERT,   // No pages: a call has been slipped in between the probes at this address and their instruction.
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

// Which of the scratch ranges holds an address, or -1.
INLINE int pid_scratch_index(struct pid_space *space, uaddr_t address)
{
	for (int i = 0; i < PID_SCRATCH_MAX && space->scratch[i]; i++) {
		if (address - space->scratch[i] < PID_SCRATCH_SIZE)
			return i;
	}
	return -1;
}

void pid_files_changed(struct address_space *space);
void pid_prepare(struct address_space *space);
void pid_divert(uaddr_t pc);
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
