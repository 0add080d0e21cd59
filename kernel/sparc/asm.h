// Macros for the assembly files. An instruction in a delay slot is indented by one more space.
#pragma once

#include "offsets.h"
#include "param.h"
#include "sparc.h"

// No provider may instrument any of the assembly: it runs above trap level 0, or on a stack that is half changed.
.section .text.noprobe, "ax"

.macro function name
	.align 4
	.global \name
	.type \name, #function
\name:
.endm

.macro endfunction name
	.size \name, . - \name
.endm

// Kernel addresses are small negative numbers, which take two instructions.
.macro address_of symbol, register
	sethi	%hix(\symbol), \register
	xor	\register, %lox(\symbol), \register
.endm

// A handler can trust no global register: it may have interrupted a program, or a load that the tracer makes with a
// program's registers. The MMU's register for the base of a translation table is otherwise unused, so it holds this.
.macro this_trap_cpu register
	mov	MMU_TSB, \register
	ldxa	[\register] ASI_DMMU, \register
.endm

.macro this_cpu register
	this_trap_cpu \register
	ldx	[\register + TRAP_CPU_CPU], \register
.endm

// kind is g, o, l or i.
.macro store_eight kind, base, offset
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	stx	%\kind\n, [\base + \offset + 8 * \n]
	.endr
.endm

.macro load_eight kind, base, offset
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	ldx	[\base + \offset + 8 * \n], %\kind\n
	.endr
.endm

.macro store_window base, offset
	store_eight l, \base, \offset
	store_eight i, \base, \offset + 64
.endm

.macro load_window base, offset
	load_eight l, \base, \offset
	load_eight i, \base, \offset + 64
.endm
