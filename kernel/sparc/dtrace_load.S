// The loads that the tracer has the processor make for a D program: safety rule 8. They use no window and no stack.
//
// Each load is in a delay slot. If it faults, data_fault steps over it with `done`, which goes on at npc: the
// branch's target.
#include "asm.h"

.macro stub name, load
function \name
	ba,pt	%xcc, dtrace_load_done
	 \load	[%o0], %o0
endfunction \name
.endm

// They have no caller in the guest, so gdb's backtraces end here.
	.cfi_sections .debug_frame
	.cfi_startproc
	.cfi_undefined %o7

	stub dtrace_load8, ldub
	stub dtrace_load16, lduh
	stub dtrace_load32, lduw
	stub dtrace_load64, ldx

// For copyout(). The argument is a user's address, with the byte in its top 8 bits.
function dtrace_store8
	srlx	%o0, 56, %o1
	sllx	%o0, 8, %o0
	srlx	%o0, 8, %o0
	ba,pt	%xcc, dtrace_load_done
	 stb	%o1, [%o0]
endfunction dtrace_store8

// The tracer takes the processor back here.
function dtrace_load_done
	ta	ST_PROBE
endfunction dtrace_load_done
	.cfi_endproc

	.section .trampolines, "ax", @nobits
	.global dtrace_trampolines
	.type dtrace_trampolines, #object
dtrace_trampolines:
	.skip DTRACE_TRAMPOLINES_SIZE
	.size dtrace_trampolines, . - dtrace_trampolines
