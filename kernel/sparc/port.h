// What the files of the SPARC port share with each other.
#pragma once

#include "cpu.h"

// What trap handlers need to know about their processor. It lies in memory that the TLB always maps.
struct trap_cpu {
	struct cpu *cpu;
	struct trapframe *user_frame; // The running thread's.
	paddr_t root;                 // Of the active page table, or 0.
	size_t memory_size;
	uint64_t next_itlb, next_dtlb; // The entry that the next miss replaces, times 8.
	uint64_t user_misses;
	uint64_t last_context;
};

extern struct trap_cpu trap_cpus[NCPU];

INLINE struct trap_cpu *this_trap_cpu(void)
{
	return &trap_cpus[cpu_id()];
}

// entry.S and switch.S
void thread_entry(void);
void switch_stacks(struct context *from, const struct context *to);
void fpu_save(struct fpu_state *state);
void fpu_load(const struct fpu_state *state);

// large_pages.c
bool review_page_sizes(struct trapframe *frame);

// mmu.c
char *mmu_init(void);

// trap.c
void trap(struct trapframe *frame);

// user_windows.c. Each returns 0 or -EFAULT.
int windows_flush(struct trapframe *frame);
int window_reload(struct trapframe *frame);

// user_context.c
void user_getcontext(struct trapframe *frame);
void user_setcontext(struct trapframe *frame);
int frame_resume_at(struct trapframe *frame, uaddr_t pc, uaddr_t npc, uint64_t tstate);

// nofault.c
bool finish_nofault_load(struct trapframe *frame);
