// The first instructions of each CPU. The machine has mapped the first 4 MiB, which hold this code and the first stack.
#include "asm.h"

function start
	address_of trap_table, %g1
	wrpr	%g1, %tba
	wrpr	PIL_DEVICES, %pil
	wrpr	PSTATE_PRIV | PSTATE_IE, %pstate

	// The thread's own stack may lie beyond what is mapped so far.
	address_of (spare_stack_top - MINIMUM_FRAME - STACK_BIAS), %sp
	call	mmu_init
	 nop

	sub	%o0, MINIMUM_FRAME + STACK_BIAS, %sp
	clr	%fp
	call	kernel_main
	 clr	%i7
endfunction start

// For start-up, which the CPUs go through one at a time, and for the panic when a kernel stack has gone bad.
	.section .bss.early, "aw", @nobits
	.align 16
	.skip 8192
	.global spare_stack_top
spare_stack_top:
