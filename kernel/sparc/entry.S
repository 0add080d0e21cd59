// The way from a trap into C, and back.
//
// C runs at trap level 0, where it can take window traps and be probed like any other code. So trap_entry first moves
// what the trap saved into a trapframe, and trap_return puts it back.
//
//	| trapframe     |  <- for a trap from user mode, at the top of the thread's kernel stack
//	| minimum frame |  <- %sp + STACK_BIAS
//	| trap() ...    |
#include "asm.h"

#define FRAME_FROM_SP (STACK_BIAS + MINIMUM_FRAME)

// In the alternate globals, %g5 is the trapframe, %g6 is TSTATE and %g7 is the trap's type.
function trap_entry
	wrpr	PSTATE_PRIV | PSTATE_AG, %pstate
	rdpr	%tl, %g1
	cmp	%g1, 1
	bne,pn	%xcc, .Lnested
	 rdpr	%tt, %g7

.Lchoose_stack:
	rdpr	%tstate, %g6
	btst	TSTATE_PRIV, %g6
	bnz,pn	%xcc, .Lsave
	 add	%sp, STACK_BIAS - FRAME_SIZE, %g5
	this_trap_cpu %g1
	ldx	[%g1 + TRAP_CPU_USER_FRAME], %g5

.Lsave:
	mov	MMU_FAULT_ADDRESS, %g1
	ldxa	[%g1] ASI_DMMU, %g1
	mov	MMU_FAULT_STATUS, %g2
	ldxa	[%g2] ASI_DMMU, %g2
	stx	%g1, [%g5 + FRAME_FAULT_ADDRESS]
	stx	%g2, [%g5 + FRAME_FAULT_STATUS]
	store_eight o, %g5, FRAME_OUTS
	stx	%g6, [%g5 + FRAME_TSTATE]
	stx	%g7, [%g5 + FRAME_TYPE]
	rdpr	%tpc, %o7
	stx	%o7, [%g5 + FRAME_PC]
	rdpr	%tnpc, %g1
	stx	%g1, [%g5 + FRAME_NPC]
	rd	%y, %g1
	stx	%g1, [%g5 + FRAME_Y]
	rdpr	%pil, %g1
	stx	%g1, [%g5 + FRAME_PIL]
	btst	TSTATE_PRIV, %g6
	bnz,pn	%xcc, .Llower_level
	 clr	%g2

	// Move the user's windows to the trapframe, which unlike the user's stack cannot fault. From here on the
	// register file holds only the kernel's, starting with the one that the user's oldest was in.
	add	%g5, FRAME_WINDOWS, %g3
1:	store_window %g3, 0
	add	%g3, WINDOW_SIZE, %g3
	rdpr	%canrestore, %g1
	inc	%g2
	brnz,a,pt %g1, 1b
	 restore
	wrpr	WSTATE_KERNEL, %wstate
	clr	%fp
	clr	%i7
	clr	%o7

.Llower_level:
	stx	%g2, [%g5 + FRAME_WINDOW_COUNT]
	sub	%g5, FRAME_FROM_SP, %sp
	wr	%g0, 0, %asi
	wrpr	PIL_DEVICES, %pil
	wrpr	0, %tl
	wrpr	PSTATE_PRIV | PSTATE_IE, %pstate
	store_eight g, %sp, FRAME_FROM_SP + FRAME_GLOBALS
	this_cpu %g6

	// If the kernel was interrupted, %o7 is its pc, and a stack trace shows it as if it had made a call from there.
	brnz,pn	%o7, 2f
	 add	%sp, FRAME_FROM_SP, %o0
	.cfi_sections .debug_frame
	.cfi_startproc
	.cfi_undefined %o7
	call	trap
	 nop
	ba,a,pt	%xcc, trap_return
	.cfi_endproc

2:	save	%sp, -MINIMUM_FRAME, %sp
	// Only for gdb, which adds 8 to a return address. It finds the interrupted code's outs in the trapframe.
	sub	%i7, 8, %l0
	.cfi_startproc
	.cfi_signal_frame
	.cfi_return_column %g1
	.cfi_register %g1, %l0
	.cfi_def_cfa_register %fp
	.cfi_window_save
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	.cfi_offset 8 + \n, MINIMUM_FRAME + FRAME_OUTS + 8 * \n
	.endr
	call	trap
	 mov	%i0, %o0
	ba,pt	%xcc, trap_return
	 restore
	.cfi_endproc

	// A handler has faulted: a spill or fill, on a page that is absent or copy-on-write, or through a wild %sp.
	// Abandon it, go back to the window of the save or restore that needed it, and treat the fault as that
	// instruction's own. Once the page is there, the instruction traps again and the handler starts afresh.
.Lnested:
	wrpr	1, %tl
	rdpr	%tstate, %g6
	and	%g6, TSTATE_CWP, %g1
	wrpr	%g1, %cwp
	btst	TSTATE_PRIV, %g6
	bz,pt	%xcc, .Lchoose_stack
	 nop

	// The stack was the kernel's. Drop its windows, and find another to panic on.
	wrpr	0, %canrestore
	wrpr	NWINDOWS - 2, %cansave
	address_of (spare_stack_top - FRAME_SIZE), %g5
	ba,pt	%xcc, .Lsave
	 clr	%fp
endfunction trap_entry

// Where a new thread starts, with %sp just below its trapframe.
function thread_entry
	call	thread_start
	 nop
	call	return_to_user
	 add	%sp, FRAME_FROM_SP, %o0
	ba,a,pt	%xcc, trap_return
endfunction thread_entry

function trap_return
	load_eight g, %sp, FRAME_FROM_SP + FRAME_GLOBALS
	wrpr	PSTATE_PRIV | PSTATE_AG, %pstate
	wrpr	1, %tl
	add	%sp, FRAME_FROM_SP, %g5
	ldx	[%g5 + FRAME_TSTATE], %g6
	btst	TSTATE_PRIV, %g6
	bnz,pn	%xcc, 2f
	 ldx	[%g5 + FRAME_WINDOW_COUNT], %g2

	// Put the user's windows back, oldest first. The kernel has returned from all of its own, so there is room.
	wrpr	WSTATE_USER, %wstate
	mulx	%g2, WINDOW_SIZE, %g3
	add	%g5, %g3, %g3
1:	sub	%g3, WINDOW_SIZE, %g3
	load_window %g3, FRAME_WINDOWS
	cmp	%g3, %g5
	bne,a,pt %xcc, 1b
	 save

2:	load_eight o, %g5, FRAME_OUTS
	ldx	[%g5 + FRAME_PC], %g1
	wrpr	%g1, %tpc
	ldx	[%g5 + FRAME_NPC], %g1
	wrpr	%g1, %tnpc
	ldx	[%g5 + FRAME_Y], %g1
	wr	%g1, %y
	ldx	[%g5 + FRAME_PIL], %g1
	wrpr	%g1, %pil

	// The thread may have slept and come back in other windows. retry must not turn to the old one.
	rdpr	%cwp, %g1
	andn	%g6, TSTATE_CWP, %g6
	wrpr	%g6, %g1, %tstate
	retry
endfunction trap_return
