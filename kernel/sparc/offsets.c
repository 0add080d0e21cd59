// The sizes and offsets that assembly files need. See include/offset.h.
#include "offset.h"
#include "port.h"
#include "proc.h"

void offsets(void);

void offsets(void)
{
	CONSTANT(FRAME_SIZE, sizeof(struct trapframe));
	OFFSET(FRAME_GLOBALS, struct trapframe, globals);
	OFFSET(FRAME_OUTS, struct trapframe, outs);
	OFFSET(FRAME_TSTATE, struct trapframe, tstate);
	OFFSET(FRAME_PC, struct trapframe, pc);
	OFFSET(FRAME_NPC, struct trapframe, npc);
	OFFSET(FRAME_Y, struct trapframe, y);
	OFFSET(FRAME_PIL, struct trapframe, pil);
	OFFSET(FRAME_TYPE, struct trapframe, type);
	OFFSET(FRAME_FAULT_ADDRESS, struct trapframe, fault_address);
	OFFSET(FRAME_FAULT_STATUS, struct trapframe, fault_status);
	OFFSET(FRAME_WINDOW_COUNT, struct trapframe, window_count);
	OFFSET(FRAME_WINDOWS, struct trapframe, windows);

	OFFSET(CONTEXT_SP, struct context, sp);
	OFFSET(CONTEXT_CALL, struct context, call);
	OFFSET(FPU_FSR, struct fpu_state, fsr);
	OFFSET(FPU_GSR, struct fpu_state, gsr);
	OFFSET(FPU_FPRS, struct fpu_state, fprs);

	OFFSET(TRAP_CPU_CPU, struct trap_cpu, cpu);
	OFFSET(TRAP_CPU_USER_FRAME, struct trap_cpu, user_frame);
	OFFSET(TRAP_CPU_ROOT, struct trap_cpu, root);
	OFFSET(TRAP_CPU_MEMORY_SIZE, struct trap_cpu, memory_size);
	OFFSET(TRAP_CPU_NEXT_ITLB, struct trap_cpu, next_itlb);
	OFFSET(TRAP_CPU_NEXT_DTLB, struct trap_cpu, next_dtlb);
	OFFSET(TRAP_CPU_USER_MISSES, struct trap_cpu, user_misses);

	OFFSET(CPU_DTRACE_FLAGS, struct cpu, dtrace.flags);
	OFFSET(CPU_DTRACE_BAD_ADDRESS, struct cpu, dtrace.bad_address);
	CONSTANT(DTRACE_NOFAULT, DTRACE_NOFAULT);
	CONSTANT(DTRACE_BADADDR, DTRACE_BADADDR);

	CONSTANT(PAGE_BITS, PAGE_SHIFT);
	CONSTANT(TABLE_LEVELS, PAGE_TABLE_LEVELS);
	CONSTANT(DIRECT_MAP_START, DIRECT_MAP);
}
