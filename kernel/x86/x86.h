// What the x86-64 files share. Assembly files may include this.
#pragma once

// Segment selectors, with Linux's values.
#define KERNEL_CS 0x10
#define KERNEL_DS 0x18
#define USER_DS 0x2b
#define USER_CS 0x33
#define TSS_SELECTOR 0x40

#define VECTOR_DIVIDE 0
#define VECTOR_DEBUG 1
#define VECTOR_BREAKPOINT 3
#define VECTOR_INVALID_OPCODE 6
#define VECTOR_STACK 12
#define VECTOR_PROTECTION 13
#define VECTOR_PAGE_FAULT 14
#define VECTOR_X87 16
#define VECTOR_ALIGNMENT 17
#define VECTOR_SIMD 19
#define VECTOR_INTERRUPT 32
#define VECTOR_COUNT 33
#define VECTOR_SYSCALL 256 // Not the processor's: it marks a frame that syscall_entry made.
#define VECTOR_STUB_SIZE 16

#ifndef __ASSEMBLER__
#include "arch.h"

#define MSR_EFER 0xc0000080
#define MSR_STAR 0xc0000081
#define MSR_LSTAR 0xc0000082
#define MSR_FMASK 0xc0000084
#define MSR_FS_BASE 0xc0000100
#define MSR_GS_BASE 0xc0000101

extern const struct fpu_state initial_fpu;

INLINE void write_msr(uint32_t msr, uint64_t value)
{
	asm volatile("wrmsr" : : "c"(msr), "a"((uint32_t)value), "d"((uint32_t)(value >> 32)));
}

INLINE void fpu_save(struct fpu_state *state)
{
	asm volatile("fxsave64 %0" : "=m"(*state));
}

INLINE void fpu_load(const struct fpu_state *state)
{
	asm volatile("fxrstor64 %0" : : "m"(*state));
}

// entry.S
extern char vector_stubs[VECTOR_COUNT][VECTOR_STUB_SIZE];
void syscall_entry(void);
void thread_entry(void);
void switch_stacks(uintptr_t *from, uintptr_t to);

void cpu_init(void);
void mmu_init(void);
void trap(struct trapframe *frame);
#endif
