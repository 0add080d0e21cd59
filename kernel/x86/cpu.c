// Setting up a processor: segments, the trap table, the syscall instruction and floating point.
#include "cpu.h"
#include "x86.h"

#define CR0_MONITOR_FPU 0x2
#define CR0_EMULATE_FPU 0x4
#define CR0_NATIVE_FPU_ERRORS 0x20
#define CR0_WRITE_PROTECT 0x10000
#define CR4_NO_USER_RDTSC 0x4
#define CR4_FXSAVE 0x200
#define CR4_SIMD_EXCEPTIONS 0x400
#define EFER_SYSCALL 0x1
#define EFER_LONG_MODE 0x500
#define EFER_NO_EXECUTE 0x800
#define RFLAGS_CLEARED_BY_SYSCALL 0x47700 // Alignment check, nested task, I/O level, direction, interrupt and trap.

#define DESCRIPTOR_TSS (0x89UL << 40)
#define GATE_INTERRUPT 0x8e // Present, and masks interrupts on entry.
#define GATE_USER 0x60

struct gate {
	uint16_t offset_low, selector;
	uint8_t stack, type;
	uint16_t offset_middle;
	uint32_t offset_high, reserved;
};

struct table_pointer {
	uint16_t limit;
	void *base;
} __attribute__((packed));

static struct gate idt[VECTOR_COUNT];

// Each CPU has its own task state, and so its own table of segments to describe that.
static NOPROBE void load_segments(struct cpu *cpu)
{
	uint64_t *gdt = cpu->arch.gdt;
	struct table_pointer pointer = { sizeof(cpu->arch.gdt) - 1, gdt };
	uintptr_t tss = (uintptr_t)&cpu->arch.task_state;

	gdt[KERNEL_CS / 8] = 0x00af9b000000ffff;
	gdt[KERNEL_DS / 8] = 0x00cf93000000ffff;
	gdt[USER_DS / 8] = 0x00cff3000000ffff;
	gdt[USER_CS / 8] = 0x00affb000000ffff;
	gdt[TSS_SELECTOR / 8] =
		DESCRIPTOR_TSS | (sizeof(struct task_state) - 1) | (tss & 0xffffff) << 16 | tss >> 24 << 56;
	gdt[TSS_SELECTOR / 8 + 1] = tss >> 32;
	// A map of I/O ports that starts past the end allows none.
	cpu->arch.task_state.io_map_offset = sizeof(struct task_state);
	asm volatile("lgdt %0" : : "m"(pointer) : "memory");
	asm volatile("pushq %0; pushq $1f; lretq; 1:" : : "n"(KERNEL_CS));
	asm volatile("movw %w0, %%ss" : : "r"(KERNEL_DS));
	asm volatile("movw %w0, %%ds; movw %w0, %%es; movw %w0, %%fs; movw %w0, %%gs" : : "r"(0));
	asm volatile("ltr %w0" : : "r"(TSS_SELECTOR));
	cpu->arch.self = cpu;
	write_msr(MSR_GS_BASE, (uintptr_t)cpu);
}

static NOPROBE void load_trap_table(void)
{
	struct table_pointer pointer = { sizeof(idt) - 1, idt };

	for (int vector = 0; vector < VECTOR_COUNT && cpus_started == 0; vector++) {
		uintptr_t stub = (uintptr_t)vector_stubs[vector];
		int type = GATE_INTERRUPT | (vector == VECTOR_BREAKPOINT ? GATE_USER : 0);

		idt[vector] = (struct gate){ stub, KERNEL_CS, 0, type, stub >> 16, stub >> 32, 0 };
	}
	asm volatile("lidt %0" : : "m"(pointer) : "memory");
}

NOPROBE void cpu_init(void)
{
	uint64_t cr0, cr4;

	load_segments(&cpus[cpus_started]);
	load_trap_table();

	asm volatile("movq %%cr0, %0; movq %%cr4, %1" : "=r"(cr0), "=r"(cr4));
	cr0 = (cr0 & ~CR0_EMULATE_FPU) | CR0_MONITOR_FPU | CR0_NATIVE_FPU_ERRORS | CR0_WRITE_PROTECT;
	cr4 |= CR4_NO_USER_RDTSC | CR4_FXSAVE | CR4_SIMD_EXCEPTIONS;
	asm volatile("movq %0, %%cr0; movq %1, %%cr4" : : "r"(cr0), "r"(cr4));

	write_msr(MSR_EFER, EFER_SYSCALL | EFER_LONG_MODE | EFER_NO_EXECUTE);
	write_msr(MSR_STAR, (uint64_t)(USER_CS - 16) << 48 | (uint64_t)KERNEL_CS << 32);
	write_msr(MSR_LSTAR, (uintptr_t)syscall_entry);
	write_msr(MSR_FMASK, RFLAGS_CLEARED_BY_SYSCALL);
}
