// TLB misses and data faults. These handlers use the globals that their trap gave them and no register window, and
// they touch only memory that cannot miss. So they can interrupt anything: a spill, or a load from probe context.
#include "asm.h"

#define INDEX_BITS (PAGE_BITS - 3)
#define USER_BITS (PAGE_BITS + TABLE_LEVELS * INDEX_BITS)
#define MISSES_A_REVIEW 4096

// Walks the page table for the address in %g1. Leaves a valid entry in %g3 and its physical address in %g5, or goes to
// `absent`. %g2 is the trap_cpu.
.macro walk absent
	srlx	%g1, USER_BITS, %g4
	brnz,pn	%g4, \absent
	 ldx	[%g2 + TRAP_CPU_ROOT], %g3
	level = 0
	.rept TABLE_LEVELS
	sllx	%g1, 64 - USER_BITS + level * INDEX_BITS, %g4
	srlx	%g4, 64 - INDEX_BITS, %g4
	brz,pn	%g3, \absent
	 sllx	%g4, 3, %g4
	add	%g3, %g4, %g5
	ldxa	[%g5] ASI_PHYSICAL, %g3
	level = level + 1
	.endr
	brgez,pn %g3, \absent // TTE_VALID is the sign bit.
	 nop
.endm

// After a walk. If the aligned group of this many entries around %g5 maps one aligned piece of RAM with the same rights
// throughout, makes %g3 a large page and goes to `found`. Any change to the group demaps it. See large_pages.c.
.macro try_large_page pages, size, found
	and	%g5, 8 * \pages - 1, %g4
	sub	%g5, %g4, %g6                 // The group's first entry,
	sllx	%g4, PAGE_BITS - 3, %g4
	set	(\pages - 1) << PAGE_BITS, %g1
	andn	%g3, %g1, %g7                 // and what it should hold.
	add	%g7, %g4, %g4
	set	1 << PAGE_BITS, %g1
	cmp	%g4, %g3
	bne,pt	%xcc, 9f
8:	 ldxa	[%g6] ASI_PHYSICAL, %g4
	cmp	%g4, %g7
	bne,pn	%xcc, 9f
	 add	%g6, 8, %g6
	btst	8 * \pages - 1, %g6
	bnz,pt	%xcc, 8b
	 add	%g7, %g1, %g7
	setx	\size, %g1, %g4
	ba,pt	%xcc, \found
	 or	%g3, %g4, %g3
9:
.endm

// Loads %g3 into the TLB, and runs the instruction again.
//
// Entries are replaced in turn. The hardware could choose by recent use, but then a load that the tracer answered from
// outside would leave a different TLB from one that the processor made, and every later timestamp would tell.
.macro refill asi, next, locked
	ldx	[%g2 + \next], %g4
	stxa	%g3, [%g4] \asi
	add	%g4, 8, %g4
	cmp	%g4, 8 * TLB_ENTRIES
	move	%xcc, 8 * \locked, %g4
	stx	%g4, [%g2 + \next]
	retry
.endm

// The MMU has no execute permission. A page can be executed if, and only if, this handler will load it.
function instruction_miss
	mov	MMU_TAG_ACCESS, %g1
	ldxa	[%g1] ASI_IMMU, %g1
	this_trap_cpu %g2
	walk	1f
	btst	TTE_EXECUTE, %g3
	bz,pn	%xcc, 1f
	 nop
	refill	ASI_ITLB_ENTRY, TRAP_CPU_NEXT_ITLB, ITLB_LOCKED
1:	ba,a,pt	%xcc, trap_entry
endfunction instruction_miss

// A page that is present is loaded for anyone, a D program included. That is the hardware's job elsewhere, and pages
// nothing in.
function data_miss
	mov	MMU_TAG_ACCESS, %g1
	ldxa	[%g1] ASI_DMMU, %g1
	this_trap_cpu %g2
	brlz,pn	%g1, 2f
	 nop
	walk	data_fault

	// Every so often the kernel gets to see a user's miss, and to ask why there are so many.
	rdpr	%tstate, %g4
	btst	TSTATE_PRIV, %g4
	bnz,pn	%xcc, 3f
	 ldx	[%g2 + TRAP_CPU_USER_MISSES], %g4
	inc	%g4
	btst	MISSES_A_REVIEW - 1, %g4
	bz,pn	%xcc, trap_entry
	 stx	%g4, [%g2 + TRAP_CPU_USER_MISSES]

3:	try_large_page PAGES_IN_4M, TTE_4M, 1f
	try_large_page PAGES_IN_512K, TTE_512K, 1f
	try_large_page PAGES_IN_64K, TTE_64K, 1f
1:	refill	ASI_DTLB_ENTRY, TRAP_CPU_NEXT_DTLB, DTLB_LOCKED

	// The rest of the direct map needs no table: the physical address follows from the virtual one.
2:	address_of DIRECT_MAP_START, %g3
	sub	%g1, %g3, %g3
	srlx	%g3, PAGE_BITS, %g3
	sllx	%g3, PAGE_BITS, %g3
	ldx	[%g2 + TRAP_CPU_MEMORY_SIZE], %g4
	cmp	%g3, %g4
	bgeu,pn	%xcc, data_fault
	 or	%g3, TTE_KERNEL | TTE_CACHED, %g3

	// Threads' stacks lie there too, so take all of the 4 MiB around the address if they exist.
	set	(PAGES_IN_4M << PAGE_BITS) - 1, %g5
	or	%g3, %g5, %g5
	cmp	%g5, %g4
	setx	TTE_VALID, %g6, %g4
	bgeu,a,pn %xcc, 1b
	 or	%g3, %g4, %g3
	set	(PAGES_IN_4M - 1) << PAGE_BITS, %g5
	andn	%g3, %g5, %g3
	setx	TTE_VALID | TTE_4M, %g6, %g4
	ba,pt	%xcc, 1b
	 or	%g3, %g4, %g3
endfunction data_miss

// Safety rule 8. Ask first, since the probe may have fired inside the VM system with its locks held: was this load
// directed by a D program? If so, record the address and step over the load.
function data_fault
	this_cpu %g1
	lduw	[%g1 + CPU_DTRACE_FLAGS], %g2
	btst	DTRACE_NOFAULT, %g2
	bz,pt	%icc, trap_entry
	 or	%g2, DTRACE_BADADDR, %g2
	stw	%g2, [%g1 + CPU_DTRACE_FLAGS]
	mov	MMU_FAULT_ADDRESS, %g3
	ldxa	[%g3] ASI_DMMU, %g3
	stx	%g3, [%g1 + CPU_DTRACE_BAD_ADDRESS]
	done
endfunction data_fault
