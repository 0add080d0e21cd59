// Every way into and out of the kernel. None of it can be probed: a probe's own trap would have nowhere to go.
#include "offsets.h"
#include "x86.h"

#define FUNCTION(name) .globl name; .type name, @function; name:
#define END(name) .size name, . - name

// Exchanges the user's base of gs with the kernel's, which leads to this CPU's data.
.macro swapgs_if_user frame
	testb $3, FRAME_CS(\frame)
	jz 1f
	swapgs
1:
.endm

	.section .text.noprobe, "ax"

FUNCTION(start)
	imull $BOOT_STACK_SIZE, cpus_started(%rip), %eax
	leaq kernel_stacks + BOOT_STACK_SIZE(%rax), %rsp
	xorl %ebp, %ebp
	call cpu_init
	call mmu_init
	call kernel_main
END(start)

// One stub for each vector. Those for which the processor pushes no error code push a 0, so all frames are alike.
	.balign VECTOR_STUB_SIZE
FUNCTION(vector_stubs)
	.set vector, 0
	.rept VECTOR_COUNT
	.balign VECTOR_STUB_SIZE
	.if vector != 8 && (vector < 10 || vector > VECTOR_PAGE_FAULT) && vector != VECTOR_ALIGNMENT
	pushq $0
	.endif
	pushq $vector
	jmp trap_entry
	.set vector, vector + 1
	.endr
END(vector_stubs)

// The syscall instruction leaves rip in rcx and rflags in r11, and does not change stacks. Build the frame that a trap
// would have. Interrupts are masked, so one word for each CPU can hold the user's rsp.
FUNCTION(syscall_entry)
	swapgs
	movq %rsp, %gs:CPU_USER_RSP
	movq %gs:CPU_KERNEL_SP, %rsp
	pushq $USER_DS
	pushq %gs:CPU_USER_RSP
	pushq %r11
	pushq $USER_CS
	pushq %rcx
	pushq $0
	pushq $VECTOR_SYSCALL
	swapgs // As a trap leaves it.
END(syscall_entry)
	// Falls through.

// The .cfi lines lead gdb from a handler to the code that it interrupted.
	.cfi_sections .debug_frame
FUNCTION(trap_entry)
	.cfi_startproc simple
	.cfi_signal_frame
	.cfi_def_cfa %rsp, 16
	.cfi_offset %rip, 0
	.cfi_offset %rsp, 24
	.irp register, r15, r14, r13, r12, r11, r10, r9, r8, rdi, rsi, rbp, rbx, rdx, rcx, rax
	pushq %\register
	.cfi_adjust_cfa_offset 8
	.cfi_rel_offset %\register, 0
	.endr
	cld
	movq %rsp, %rdi

	// Link the interrupted code into the chain of frame pointers, as if it had called us.
	pushq FRAME_RIP(%rsp)
	.cfi_adjust_cfa_offset 8
	pushq %rbp
	.cfi_adjust_cfa_offset 8
	movq %rsp, %rbp
	swapgs_if_user %rdi
	call trap
	addq $16, %rsp
	.cfi_endproc
END(trap_entry)
	// Falls through.

FUNCTION(trap_exit)
	swapgs_if_user %rsp
	.irp register, rax, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
	popq %\register
	.endr
	addq $16, %rsp // The vector and the error code.
	iretq
END(trap_exit)

// A new thread's first switch returns here, with its trap frame on top of the stack.
FUNCTION(thread_entry)
	call thread_start
	movq %rsp, %rdi
	call return_to_user
	jmp trap_exit
END(thread_entry)

// switch_stacks(&from->kernel_sp, to->kernel_sp). The registers that it saves are those of struct switch_frame.
FUNCTION(switch_stacks)
	.irp register, rbp, rbx, r12, r13, r14, r15
	pushq %\register
	.endr
	movq %rsp, (%rdi)
	movq %rsi, %rsp
	.irp register, r15, r14, r13, r12, rbx, rbp
	popq %\register
	.endr
	ret
END(switch_stacks)
