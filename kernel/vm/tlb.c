// Keeping every CPU's TLB true to the page tables. A page that has lost a right may still be used with it until
// tlb_shoot_down returns, so it must not be freed or copied before then.
#include "proc.h"
#include "vm.h"

#define SINGLE_PAGES_MAX 16 // For more, it is quicker to flush everything.

struct shoot_down {
	struct address_space *space;
	uaddr_t start, end;
};

// A space stays active while the kernel's own threads run. Its bit is set for as long as the MMU may use its tables.
void space_activate(struct address_space *space)
{
	struct cpu *cpu = this_cpu();

	if (cpu->space == space)
		return;
	unsigned long saved = interrupts_mask();
	struct address_space *old = cpu->space;
	if (space)
		__atomic_or_fetch(&space->cpus, cpu_bit(cpu), __ATOMIC_SEQ_CST);
	cpu->space = space;
	mmu_activate(space);
	if (old)
		__atomic_and_fetch(&old->cpus, ~cpu_bit(cpu), __ATOMIC_SEQ_CST);
	interrupts_restore(saved);
}

static void leave_space(void *space)
{
	if (this_cpu()->space == space)
		space_activate(NULL);
}

// For a space in which no thread will run again.
void space_deactivate(struct address_space *space)
{
	xcall(space->cpus, leave_space, space);
}

static void flush_range(void *argument)
{
	struct shoot_down *range = argument;
	struct cpu *cpu = this_cpu();

	if (cpu->space != range->space)
		return;
	if (cpu->thread == cpu->idle) {
		space_activate(NULL); // So that it need not be woken again.
	} else if (range->end - range->start > SINGLE_PAGES_MAX * PAGE_SIZE) {
		mmu_flush_space();
	} else {
		for (uaddr_t address = range->start; address < range->end; address += PAGE_SIZE)
			mmu_flush_page(address);
	}
}

// Call this after changing the entries. A CPU that enters the space later finds the new ones.
void tlb_shoot_down(struct address_space *space, uaddr_t start, uaddr_t end)
{
	mmu_forget(space);
	xcall(space->cpus, flush_range, &(struct shoot_down){ space, start, end });
}
