// Large pages. With 8 KiB to an entry the data TLB reaches less than half a megabyte, and a program that sweeps an
// array does little but miss. One entry can also map 64 KiB, 512 KiB or 4 MiB that are adjacent in RAM too.
//
// The page table knows nothing of this: data_miss simply looks whether a page's neighbours happen to continue it. So
// all that a program that misses often needs is to have its pages moved until they do.
#include "kernel.h"
#include "port.h"
#include "proc.h"
#include "vm.h"

// Whether the pages are all there, are the process's alone, are plain data, and are not yet in one piece.
static bool worth_moving(pte_t *entries, size_t count)
{
	bool in_one_piece = pte_address(entries[0]) % (count * PAGE_SIZE) == 0;

	for (size_t i = 0; i < count; i++) {
		if (pte_protection(entries[i]) != (PROT_READ | PROT_WRITE) ||
		    page_info(pte_page(entries[i]))->references > 1)
			return false;
		in_one_piece &= entries[i] == entries[0] + i * PAGE_SIZE;
	}
	return !in_one_piece;
}

static void gather(struct address_space *space, size_t count)
{
	size_t size = count * PAGE_SIZE;
	pte_t *entries;

	for (uaddr_t address = 0; (entries = pte_next(space, &address, USER_TOP));
	     address = ROUND_DOWN(address, size) + size) {
		if (address % size || !worth_moving(entries, count))
			continue;
		char *run = page_alloc_run(count);
		if (!run)
			return;
		page_table_restrict(space, address, address + size, PROT_NONE); // No other thread may store meanwhile.
		for (size_t i = 0; i < count; i++) {
			void *old = pte_page(entries[i]);

			memcpy(run + i * PAGE_SIZE, old, PAGE_SIZE);
			entries[i] = pte_for_page(kernel_to_physical(run + i * PAGE_SIZE), PROT_READ | PROT_WRITE);
			page_release(old);
		}
	}
}

// data_miss sends a user's miss here now and then, although its page is present. Returns false for any other miss.
bool review_page_sizes(struct trapframe *frame)
{
	struct address_space *space = this_proc()->space;
	pte_t *entry = frame->fault_address < USER_TOP ? pte_find(space, frame->fault_address) : NULL;

	if (!entry || !(*entry & TTE_VALID))
		return false;
	if (space->resident_pages > TLB_ENTRIES) {
		interrupts_enable();
		rw_lock_write(&space->lock);
		gather(space, PAGES_IN_4M);
		gather(space, PAGES_IN_512K);
		gather(space, PAGES_IN_64K);
		rw_unlock(&space->lock);
		interrupts_mask();
	}
	return true;
}
