// x86-64: the constants, types and inline functions that include/arch.h asks for.
#pragma once

#define MACHINE_NAME "x86_64"
#define ELF_MACHINE 62
#define ELF_HWCAP 0
#define PAGE_SHIFT 12
#define PAGE_TABLE_LEVELS 4
#define KERNEL_BASE 0xffffffff80000000UL
#define DIRECT_MAP KERNEL_BASE
#define USER_TOP 0x7ffffffff000UL
#define CLONE_CHILD_TID_IS_LAST 0
#define KERNEL_STACK_SIZE 16384
#define PROBE_TRAP "int3"
#define LONGEST_INSTRUCTION 15

#define RFLAGS_IF 0x200

#define PTE_PRESENT 0x001UL
#define PTE_WRITE 0x002UL
#define PTE_USER 0x004UL
#define PTE_ACCESSED 0x020UL
#define PTE_DIRTY 0x040UL
#define PTE_LARGE 0x080UL
#define PTE_NO_EXECUTE (1UL << 63)
#define PTE_ADDRESS 0x000ffffffffff000UL

// In the order of entry.S, which pushes the fields up to `error`. The processor pushes the rest.
struct trapframe {
	uint64_t rax, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15;
	uint64_t vector, error;
	uint64_t rip, cs, rflags, rsp, ss;
};

// The x87 and SSE registers, as fxsave stores them.
struct fpu_state {
	uint16_t control, status, tags, opcode;
	uint64_t instruction, operand;
	uint32_t mxcsr, mxcsr_mask;
	uint8_t registers[480];
} ALIGNED(16);

struct arch_thread {
	struct fpu_state fpu;
	uintptr_t kernel_sp; // While it is off the processor.
	uaddr_t fs_base;
};

struct arch_space {};

struct task_state {
	uint32_t reserved;
	uint64_t kernel_sp; // Where a trap from user mode puts its frame.
	uint8_t unused[90];
	uint16_t io_map_offset;
} __attribute__((packed));

// In the kernel the base of the gs segment points here. entry.S swaps it with the user's.
struct arch_cpu {
	struct cpu *self;
	uint64_t user_rsp; // For a moment, in syscall_entry.
	uint64_t gdt[10];
	struct task_state task_state;
};

INLINE struct cpu *this_cpu(void)
{
	struct cpu *cpu;
	asm volatile("movq %%gs:0, %0" : "=r"(cpu));
	return cpu;
}

INLINE unsigned long interrupts_mask(void)
{
	unsigned long flags;
	asm volatile("pushfq; popq %0; cli" : "=r"(flags) : : "memory");
	return flags;
}

INLINE void interrupts_enable(void)
{
	asm volatile("sti" : : : "memory");
}

INLINE void interrupts_restore(unsigned long saved)
{
	if (saved & RFLAGS_IF)
		interrupts_enable();
}

INLINE void cpu_wait(void)
{
	asm volatile("hlt" : : : "memory");
}

INLINE bool frame_from_user(struct trapframe *frame)
{
	return frame->cs & 3;
}

INLINE uintptr_t frame_pc(struct trapframe *frame)
{
	return frame->rip;
}

INLINE void frame_jump(struct trapframe *frame, uaddr_t pc)
{
	frame->rip = pc;
}

INLINE void frame_set_pc(struct trapframe *frame, uaddr_t pc, uaddr_t next UNUSED)
{
	frame->rip = pc;
}

INLINE uaddr_t frame_sp(struct trapframe *frame)
{
	return frame->rsp;
}

INLINE void frame_skip_load(struct trapframe *frame)
{
	frame->rip += 3; // dtrace_load.S makes each load this long.
}

INLINE pte_t pte_for_page(paddr_t page, int protection)
{
	return page | PTE_USER | PTE_ACCESSED | PTE_DIRTY | (protection ? PTE_PRESENT : 0) |
	       (protection & PROT_WRITE ? PTE_WRITE : 0) | (protection & PROT_EXEC ? 0 : PTE_NO_EXECUTE);
}

INLINE pte_t pte_for_table(paddr_t table)
{
	return table | PTE_PRESENT | PTE_WRITE | PTE_USER | PTE_ACCESSED;
}

INLINE paddr_t pte_address(pte_t pte)
{
	return pte & PTE_ADDRESS;
}

INLINE int pte_protection(pte_t pte)
{
	if (!(pte & PTE_PRESENT))
		return PROT_NONE;
	return PROT_READ | (pte & PTE_WRITE ? PROT_WRITE : 0) | (pte & PTE_NO_EXECUTE ? 0 : PROT_EXEC);
}
