// The loads that the tracer has the processor make for a D program (safety rule 8), and its room for displaced
// instructions.
#include "param.h"

	.section .text.noprobe, "ax"

// They have no caller in the guest, so gdb's backtraces end here.
	.cfi_sections .debug_frame
	.cfi_startproc
	.cfi_undefined %rip

// Each load is three bytes long, which is how far frame_skip_load steps if it faults.
.macro load name, instruction:vararg
	.globl \name
	.type \name, @function
\name:
	\instruction
	.if . - \name != 3
	.error "frame_skip_load would not step over this load"
	.endif
	jmp dtrace_load_done
	.size \name, . - \name
.endm

	load dtrace_load8, movzbl (%rdi), %eax
	load dtrace_load16, movzwl (%rdi), %eax
	load dtrace_load32, rex movl (%rdi), %eax
	load dtrace_load64, movq (%rdi), %rax

// For the destructive action copyout(). The byte comes in the top 8 bits of the user address.
	.globl dtrace_store8
	.type dtrace_store8, @function
dtrace_store8:
	movq %rdi, %rax
	shrq $56, %rax
	shlq $8, %rdi
	shrq $8, %rdi
	rex movb %al, (%rdi) // Three bytes too.
	jmp dtrace_load_done
	.size dtrace_store8, . - dtrace_store8

	.globl dtrace_load_done
	.type dtrace_load_done, @function
dtrace_load_done:
	int3
	.size dtrace_load_done, . - dtrace_load_done
	.cfi_endproc

	.section .trampolines, "ax", @nobits
	.globl dtrace_trampolines
	.type dtrace_trampolines, @object
dtrace_trampolines:
	.skip DTRACE_TRAMPOLINES_SIZE
	.size dtrace_trampolines, . - dtrace_trampolines
