// SPARC V9: the constants, types and inline functions that include/arch.h asks for.
#pragma once

#include "devices.h"
#include "sparc.h"

#define MACHINE_NAME "sparc64"
#define ELF_MACHINE 43
#define ELF_HWCAP 0x1f // flush, stbar, swap, multiply and divide, V9
#define PAGE_SHIFT 13
#define PAGE_TABLE_LEVELS 3
#define KERNEL_BASE 0xffffffff80000000UL
#define DIRECT_MAP KERNEL_BASE
#define USER_TOP 0x7ff00000000UL
#define KERNEL_STACK_SIZE 32768
#define CLONE_CHILD_TID_IS_LAST 1
#define PROBE_TRAP "ta 0x38"
#define LONGEST_INSTRUCTION 4

// The indexes of %sp among the outs and of %fp among the ins, and of the address of the call beside each.
enum { REG_STACK = 6, REG_CALL = 7 };

// What a spill writes to the stack.
struct window {
	uint64_t locals[8], ins[8];
};

struct trapframe {
	uint64_t globals[8], outs[8];
	uint64_t tstate, pc, npc, y, pil;
	uint64_t type;
	uint64_t fault_address, fault_status; // After a data trap.
	uint64_t call_pc;                     // During a system call: where its `ta` is.

	// After a trap from user mode: the windows that were in the register file, the current one first. Their places
	// on the user's stack are out of date.
	uint64_t window_count;
	struct window windows[USABLE_WINDOWS];
} ALIGNED(16);

struct fpu_state {
	uint32_t registers[64];
	uint64_t fsr, gsr, fprs;
};

// Where a thread that is off the processor goes on.
struct context {
	uintptr_t sp, call;
};

struct arch_thread {
	struct fpu_state fpu;
	struct context context;
};

struct arch_space {
	volatile uint64_t contexts[NCPU]; // See mmu.c.
};

struct arch_cpu {}; // See struct trap_cpu.

// The ABI leaves %g6 to the system, and trap_entry sets it.
INLINE struct cpu *this_cpu(void)
{
	struct cpu *cpu;
	asm volatile("mov %%g6, %0" : "=r"(cpu));
	return cpu;
}

INLINE void interrupts_restore(unsigned long saved)
{
	asm volatile("wrpr %0, 0, %%pil" : : "r"(saved) : "memory");
}

INLINE unsigned long interrupts_mask(void)
{
	unsigned long level;
	asm volatile("rdpr %%pil, %0" : "=r"(level));
	asm volatile("wrpr %0, %%pil" : : "I"(PIL_DEVICES) : "memory");
	return level;
}

// In switch.S. An interrupt is taken at a jump, and this one's return lets it in even if the caller masks at once.
void interrupts_enable(void);

// SPARC has no instruction for this.
INLINE void cpu_wait(void)
{
	device_write(SYSTEM_WAIT, 0);
}

INLINE bool frame_from_user(struct trapframe *frame)
{
	return !(frame->tstate & TSTATE_PRIV);
}

INLINE uintptr_t frame_pc(struct trapframe *frame)
{
	return frame->pc;
}

INLINE void frame_set_pc(struct trapframe *frame, uaddr_t pc, uaddr_t next)
{
	frame->pc = pc;
	frame->npc = next;
}

INLINE void frame_jump(struct trapframe *frame, uaddr_t pc)
{
	frame_set_pc(frame, pc, pc + 4);
}

INLINE uaddr_t frame_sp(struct trapframe *frame)
{
	return frame->outs[REG_STACK] + STACK_BIAS;
}

// Steps over the instruction that trapped. If that is in a delay slot, npc is the branch's target.
INLINE void frame_advance(struct trapframe *frame)
{
	frame->pc = frame->npc;
	frame->npc += 4;
}

INLINE void frame_skip_load(struct trapframe *frame)
{
	frame_advance(frame);
}

INLINE pte_t pte_for_page(paddr_t page, int protection)
{
	return page | TTE_IN_USE | TTE_CACHED | (protection ? TTE_VALID : 0) |
	       (protection & PROT_WRITE ? TTE_WRITE : 0) | (protection & PROT_EXEC ? TTE_EXECUTE : 0);
}

INLINE pte_t pte_for_table(paddr_t table)
{
	return table;
}

INLINE paddr_t pte_address(pte_t pte)
{
	return pte & TTE_ADDRESS;
}

INLINE int pte_protection(pte_t pte)
{
	if (!(pte & TTE_VALID))
		return PROT_NONE;
	return PROT_READ | (pte & TTE_WRITE ? PROT_WRITE : 0) | (pte & TTE_EXECUTE ? PROT_EXEC : 0);
}
