// The kernel's half of its contract with the tracer, which finds all of this by name. See docs/kernel.md.
#pragma once

#include "arch.h"

enum dtrace_flag {
	DTRACE_NOFAULT = 1, // Set by the tracer: the load now running was directed by a D program.
	DTRACE_BADADDR = 2, // Set by the fault handler: that load faulted, at bad_address.
};

// What the tracer wants when it raises its interrupt line.
enum dtrace_request {
	DTRACE_REQUEST_NONE = 0, // Only that the thread look at its dtrace_signal and dtrace_stop.
	DTRACE_REQUEST_PANIC = 1,
};

struct dtrace_cpu {
	volatile uint32_t flags;
	volatile uint32_t request;
	volatile uintptr_t bad_address;
	char message[128];
	volatile uint32_t heartbeats; // Safety rule 11: it stands still while interrupts leave this CPU no time.
};

// Safety rule 8. The tracer runs one of these on dtrace_stacks[cpu], and takes control back at dtrace_load_done.
uint64_t dtrace_load8(uintptr_t address);
uint64_t dtrace_load16(uintptr_t address);
uint64_t dtrace_load32(uintptr_t address);
uint64_t dtrace_load64(uintptr_t address);
void dtrace_store8(uint64_t byte_and_address);
extern char dtrace_stacks[NCPU][DTRACE_STACK_SIZE];

void dtrace_skip_load(struct trapframe *frame, uintptr_t address);
void dtrace_interrupt(void);
void dtrace_act_on_thread(void);
long systrace(long a0, long a1, long a2, long a3, long a4, long a5);
void systrace_fork(struct thread *child);
