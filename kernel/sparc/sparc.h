// The numbers of SPARC V9 and of the UltraSPARC MMU. Assembly files may include this.
#pragma once

// A stack pointer plus STACK_BIAS is the address of its window's save area. A frame has at least that, and room for
// six arguments.
#define STACK_BIAS 2047
#define WINDOW_SIZE 128
#define MINIMUM_FRAME 176

// Of the eight windows, one is always kept free for trap handlers.
#define NWINDOWS 8
#define USABLE_WINDOWS (NWINDOWS - 1)

// WSTATE chooses the spill and fill handlers.
#define WSTATE_KERNEL 0
#define WSTATE_USER 1

#define PSTATE_AG 0x001 // The alternate globals.
#define PSTATE_IE 0x002
#define PSTATE_PRIV 0x004
#define PSTATE_PEF 0x010 // Floating point is allowed, if FPRS_FEF is set too.
#define FPRS_FEF 0x4

// A trap saves these registers in TSTATE:  | CCR 39:32 | ASI 31:24 | PSTATE 19:8 | CWP 4:0 |
#define TSTATE_CWP 0x1f
#define TSTATE_PSTATE_SHIFT 8
#define TSTATE_PRIV (PSTATE_PRIV << TSTATE_PSTATE_SHIFT)
#define TSTATE_ASI_SHIFT 24
#define TSTATE_CARRY 0x1100000000     // Of both icc and xcc.
#define TSTATE_USER_BITS 0xffff000000 // CCR and ASI.

// The interrupt controller's level. An interrupt is taken only while its level is above PIL.
#define PIL_DEVICES 14

// Trap types.
#define TT_INSTRUCTION_FAULT 0x008
#define TT_ILLEGAL_INSTRUCTION 0x010
#define TT_PRIVILEGED_OPCODE 0x011
#define TT_FP_DISABLED 0x020
#define TT_FP_EXCEPTION 0x021
#define TT_TAG_OVERFLOW 0x023
#define TT_DIVISION_BY_ZERO 0x028
#define TT_DATA_FAULT 0x030
#define TT_DATA_ERROR 0x032
#define TT_MISALIGNED 0x034
#define TT_PRIVILEGED_ACTION 0x037
#define TT_INTERRUPT(level) (0x040 + (level))
#define TT_INSTRUCTION_MISS 0x064
#define TT_DATA_MISS 0x068
#define TT_DATA_PROTECTION 0x06c
#define TT_SPILL 0x080 // Plus 4 times WSTATE, like the next.
#define TT_FILL 0x0c0
#define TT_SOFTWARE(number) (0x100 + (number))
#define TT_COUNT 0x200

// The numbers that `ta` takes. All but the tracer's are Linux's.
#define ST_BREAKPOINT 0x01
#define ST_DIVISION_BY_ZERO 0x02
#define ST_FLUSH_WINDOWS 0x03
#define ST_PROBE 0x38
#define ST_SYSCALL 0x6d
#define ST_GETCONTEXT 0x6e
#define ST_SETCONTEXT 0x6f

// Address space identifiers: the other places that ldxa and stxa can reach.
#define ASI_AS_USER 0x10
#define ASI_PHYSICAL 0x14
#define ASI_IMMU 0x50
#define ASI_ITLB_ENTRY 0x55 // The address is 8 times the entry's number.
#define ASI_IMMU_DEMAP 0x57
#define ASI_DMMU 0x58
#define ASI_DTLB_ENTRY 0x5d
#define ASI_DMMU_DEMAP 0x5f
#define ASI_NO_FAULT 0x82

// Registers within ASI_IMMU and ASI_DMMU. Writing a TLB entry takes its tag from MMU_TAG_ACCESS, where a miss has
// left the page and the context.
#define MMU_CONTEXT 0x08
#define MMU_SECONDARY_CONTEXT 0x10
#define MMU_FAULT_STATUS 0x18
#define MMU_FAULT_ADDRESS 0x20
#define MMU_TSB 0x28
#define MMU_TAG_ACCESS 0x30
#define FAULT_STATUS_WRITE 0x4
#define DEMAP_CONTEXT 0x40
#define NCONTEXTS 8192
#define TLB_ENTRIES 64

// A TLB entry's data. The last level of a page table holds these as they are.
#define TTE_VALID 0x8000000000000000
#define TTE_64K 0x2000000000000000
#define TTE_512K 0x4000000000000000
#define TTE_4M 0x6000000000000000
#define TTE_ADDRESS 0x000001ffffffe000
#define TTE_EXECUTE 0x100 // The hardware ignores this bit and the next.
#define TTE_IN_USE 0x080
#define TTE_LOCKED 0x040
#define TTE_CACHED 0x030
#define TTE_SIDE_EFFECT 0x008
#define TTE_PRIVILEGED 0x004
#define TTE_WRITE 0x002
#define TTE_GLOBAL 0x001 // Matches in every context.
#define TTE_KERNEL (TTE_PRIVILEGED | TTE_WRITE | TTE_GLOBAL)

#define PAGES_IN_64K 8
#define PAGES_IN_512K 64
#define PAGES_IN_4M 512

// The first entries of each TLB are the kernel's for good: its text; and 32 MiB of RAM, and the devices.
#define LOCKED_RAM_ENTRIES 8
#define ITLB_LOCKED 1
#define DTLB_LOCKED (LOCKED_RAM_ENTRIES + 1)
