// Numbers that the assembly files need.
#include "cpu.h"
#include "offset.h"
#include "x86.h"

void offsets(void);

void offsets(void)
{
	CONSTANT(BOOT_STACK_SIZE, KERNEL_STACK_SIZE);
	OFFSET(CPU_KERNEL_SP, struct cpu, arch.task_state.kernel_sp);
	OFFSET(CPU_USER_RSP, struct cpu, arch.user_rsp);
	OFFSET(FRAME_RIP, struct trapframe, rip);
	OFFSET(FRAME_CS, struct trapframe, cs);
}
