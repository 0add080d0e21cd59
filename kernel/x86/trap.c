// Sorting x86-64 traps into the core's kinds, and walking the kernel's stack.
#include "kernel.h"
#include "proc.h"
#include "vm.h"
#include "x86.h"

#define FAULT_WRITE 0x02
#define FAULT_FETCH 0x10
#define RDTSC "\x0f\x31"
#define RDTSCP "\x0f\x01\xf9"
#define SYSCALL_LENGTH 2

static bool is_at_pc(struct trapframe *frame, const char *instruction)
{
	size_t length = strlen(instruction);
	char code[sizeof(RDTSCP)];

	// In a traced program, what lies at the pc itself may be a probe's trap.
	return copy_from_user(code, pid_instruction_address(frame), length) == 0 && memcmp(code, instruction, length) == 0;
}

// The processor's own counter would show the host's time, so cpu.c makes rdtsc trap, and it gets the guest's.
static bool emulate_rdtsc(struct trapframe *frame)
{
	interrupts_enable();
	bool plain = is_at_pc(frame, RDTSC), with_cpu = !plain && is_at_pc(frame, RDTSCP);
	interrupts_mask();
	if (!plain && !with_cpu)
		return false;

	nsec_t now = clock_now();
	frame->rax = (uint32_t)now;
	frame->rdx = now >> 32;
	if (with_cpu)
		frame->rcx = cpu_id();
	frame->rip += strlen(with_cpu ? RDTSCP : RDTSC);
	return true;
}

// A load from an address that is not canonical comes here, not to page_fault.
static NOPROBE void general_protection(struct trapframe *frame)
{
	// Ask first, as page_fault does. The processor does not report the address, but the stubs have it in rdi.
	if (this_cpu()->dtrace.flags & DTRACE_NOFAULT) {
		dtrace_skip_load(frame, frame->rdi);
		return;
	}
	if (!frame_from_user(frame) || !emulate_rdtsc(frame))
		cpu_fault(frame, "general protection fault", SIGSEGV, SI_KERNEL, 0);
}

// Why the x87 unit trapped, from the exceptions that are raised and not masked.
static int floating_point_code(void)
{
	static const int codes[] = { FPE_FLTINV, FPE_FLTUND, FPE_FLTDIV, FPE_FLTOVF, FPE_FLTUND, FPE_FLTRES };
	struct fpu_state fpu;

	fpu_save(&fpu);
	int raised = (fpu.status & ~fpu.control) | (fpu.mxcsr & ~(fpu.mxcsr >> 7));
	for (size_t bit = 0; bit < LENGTH(codes); bit++) {
		if (raised & 1 << bit)
			return codes[bit];
	}
	return FPE_FLTINV;
}

INLINE uintptr_t fault_address(void)
{
	uintptr_t address;
	asm volatile("movq %%cr2, %0" : "=r"(address));
	return address;
}

INLINE int fault_access(struct trapframe *frame)
{
	return frame->error & FAULT_FETCH ? PROT_EXEC : frame->error & FAULT_WRITE ? PROT_WRITE : PROT_READ;
}

// Called by entry.S for every trap, with interrupts masked.
NOPROBE void trap(struct trapframe *frame)
{
	if (frame_from_user(frame))
		pid_enter_kernel(frame);
	switch (frame->vector) {
	case VECTOR_SYSCALL:
		syscall_dispatch(frame, frame->rax,
				 (long[]){ frame->rdi, frame->rsi, frame->rdx, frame->r10, frame->r8, frame->r9 });
		break;
	case VECTOR_INTERRUPT:
		interrupt_dispatch(frame);
		break;
	case VECTOR_PAGE_FAULT:
		// cr2 is read before anything that can be probed, since a probe's own fault would overwrite it.
		page_fault(frame, fault_address(), fault_access(frame));
		break;
	case VECTOR_PROTECTION:
		general_protection(frame);
		break;
	case VECTOR_DIVIDE:
		cpu_fault(frame, "division error", SIGFPE, FPE_INTDIV, frame->rip);
		break;
	case VECTOR_DEBUG:
		cpu_fault(frame, "debug trap", SIGTRAP, TRAP_TRACE, frame->rip);
		break;
	case VECTOR_BREAKPOINT:
		cpu_fault(frame, "breakpoint", SIGTRAP, SI_KERNEL, 0);
		break;
	case VECTOR_INVALID_OPCODE:
		cpu_fault(frame, "invalid opcode", SIGILL, ILL_ILLOPN, frame->rip);
		break;
	case VECTOR_X87:
	case VECTOR_SIMD:
		cpu_fault(frame, "floating-point error", SIGFPE, floating_point_code(), frame->rip);
		break;
	case VECTOR_STACK:
	case VECTOR_ALIGNMENT:
		cpu_fault(frame, "stack or alignment fault", SIGBUS, SI_KERNEL, 0);
		break;
	default:
		cpu_fault(frame, "unexpected trap", SIGSEGV, SI_KERNEL, 0);
	}
	if (frame_from_user(frame))
		return_to_user(frame);
}

void frame_set_result(struct trapframe *frame, long result)
{
	frame->rax = result;
}

// rax still holds the call's number.
void frame_restart_call(struct trapframe *frame)
{
	frame->rip -= SYSCALL_LENGTH;
}

// What rbp points to in every function.
struct call_frame {
	struct call_frame *caller;
	uintptr_t return_address;
};

NOPROBE int backtrace(struct trapframe *frame, uintptr_t *addresses, int limit)
{
	extern char text_start[], text_end[];
	char *ram_end = physical_to_kernel(max_pfn * PAGE_SIZE);
	struct call_frame *link = frame ? (void *)frame->rbp : __builtin_frame_address(0);
	int depth = 0;

	if (frame)
		addresses[depth++] = frame->rip;
	// Every kernel stack lies between the text and the end of RAM.
	for (; depth < limit && (char *)link >= text_end && (char *)link < ram_end; link = link->caller) {
		if (link->return_address < (uintptr_t)text_start || link->return_address >= (uintptr_t)text_end)
			break;
		addresses[depth++] = link->return_address;
	}
	return depth;
}
