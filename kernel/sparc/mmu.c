// The TLBs and their contexts. tlb_miss.S loads the entries; this file takes them out again.
//
// Each entry is tagged with the context of its address space, so a switch between processes flushes nothing. There
// are 8,191 contexts to give out, and 0 means no user space. They are given out in order and never taken back: an
// address space that wants to be rid of its entries can simply ask for a new one. When they run out, the TLBs are
// emptied and the next generation starts. A space keeps the whole count, so that it can tell a context of an earlier
// generation from one of this.
//
// Each CPU gives out its own contexts, so a space has one for each, and none has to agree with another about them.
#include "port.h"
#include "vm.h"

#define LARGE_PAGE_SIZE (PAGES_IN_4M * PAGE_SIZE)

struct trap_cpu trap_cpus[NCPU] __attribute__((section(".bss.early")));

#define ASI_STORE(asi, address, value) \
	asm volatile("stxa %0, [%1] %2" : : "r"((uint64_t)(value)), "r"((uintptr_t)(address)), "n"(asi) : "memory")

INLINE void dtlb_lock(int entry, uintptr_t address, uint64_t data)
{
	ASI_STORE(ASI_DMMU, MMU_TAG_ACCESS, address);
	ASI_STORE(ASI_DTLB_ENTRY, 8 * entry, data | TTE_VALID | TTE_LOCKED | TTE_KERNEL);
}

// What the miss handlers touch is in the locked part of the direct map. The map ends where RAM does, since a load from
// beyond it would be a bus error and not a fault. Returns the top of the stack on which this CPU is to go on.
NOPROBE char *mmu_init(void)
{
	dtlb_lock(LOCKED_RAM_ENTRIES, (uintptr_t)devices_start, DEVICES_PHYSICAL | TTE_64K | TTE_SIDE_EFFECT);
	size_t memory_size = device_read(SYSTEM_MEMORY);
	for (int entry = 1; entry < MIN(LOCKED_RAM_ENTRIES, memory_size / LARGE_PAGE_SIZE); entry++) {
		paddr_t start = entry * LARGE_PAGE_SIZE;
		dtlb_lock(entry, DIRECT_MAP + start, start | TTE_4M | TTE_CACHED);
	}

	int id = cpus_started;
	struct trap_cpu *cpu = &trap_cpus[id];
	cpu->cpu = &cpus[id];
	cpu->memory_size = memory_size;
	cpu->next_itlb = 8 * ITLB_LOCKED;
	cpu->next_dtlb = 8 * DTLB_LOCKED;
	cpu->last_context = NCONTEXTS; // In generation 1, so that a space's 0 is always out of date.
	ASI_STORE(ASI_DMMU, MMU_TSB, cpu);
	asm volatile("mov %0, %%g6" : : "r"(cpu->cpu));
	return kernel_stacks[id] + KERNEL_STACK_SIZE;
}

static void tlb_flush_all(void)
{
	for (int entry = ITLB_LOCKED; entry < TLB_ENTRIES; entry++)
		ASI_STORE(ASI_ITLB_ENTRY, 8 * entry, 0);
	for (int entry = DTLB_LOCKED; entry < TLB_ENTRIES; entry++)
		ASI_STORE(ASI_DTLB_ENTRY, 8 * entry, 0);
}

static uint64_t context_alloc(struct trap_cpu *cpu)
{
	if (++cpu->last_context % NCONTEXTS == 0) {
		tlb_flush_all();
		cpu->last_context++;
	}
	return cpu->last_context;
}

void mmu_create(struct address_space *space UNUSED)
{
}

void mmu_activate(struct address_space *space)
{
	struct trap_cpu *cpu = this_trap_cpu();
	uint64_t context = space ? space->arch.contexts[cpu_id()] : 0;

	if (space && context / NCONTEXTS != cpu->last_context / NCONTEXTS)
		space->arch.contexts[cpu_id()] = context = context_alloc(cpu);

	// No call may come between these: a probe there could load one space's page under the other's context.
	cpu->root = space ? kernel_to_physical(space->root) : 0;
	ASI_STORE(ASI_DMMU, MMU_CONTEXT, context % NCONTEXTS);
	// A program may name the secondary space too. Under any other context, no demap would reach what that loads.
	ASI_STORE(ASI_DMMU, MMU_SECONDARY_CONTEXT, context % NCONTEXTS);
}

// Entries under an old context match nothing, and can wait to be replaced. Only this CPU is sure to flush before it
// leaves the space, so only it may keep its context.
void mmu_forget(struct address_space *space)
{
	FOR_EACH_CPU(cpu) {
		if (cpu != this_cpu() || cpu->space != space)
			space->arch.contexts[cpu->id] = 0;
	}
}

// `what` is a page or DEMAP_CONTEXT. The hardware demaps in the active context.
INLINE void demap(uintptr_t what)
{
	ASI_STORE(ASI_IMMU_DEMAP, what, 0);
	ASI_STORE(ASI_DMMU_DEMAP, what, 0);
}

void mmu_flush_page(uaddr_t address)
{
	demap(address);
}

void mmu_flush_space(void)
{
	demap(DEMAP_CONTEXT);
}
