// Demand paging and copy-on-write. A page's entry never grants more than its area does, but often less:
//
//	no entry        nobody has touched the page yet
//	not writable    the page is shared with the cache or with another process, or has not been stored to yet
//	not executable  the area is writable too, and nothing has run there yet; executable pages are slow to store to
#include "fs.h"
#include "kernel.h"
#include "signal.h"
#include "vm.h"

#define FAULT_AROUND (64 * 1024UL)

INLINE off_t file_offset(struct vm_area *area, uaddr_t address)
{
	return area->offset + (address - area->start);
}

// Fills an entry with as many rights as are safe, given that the page is ready for `access`. It takes over the
// caller's hold on a page that the entry does not have yet.
static void pte_install(struct address_space *space, struct vm_area *area, uaddr_t address, pte_t *pte, void *page,
			int access)
{
	pte_t old = *pte;
	int granted = PROT_READ | access | pte_protection(old);

	if (!(area->protection & PROT_WRITE))
		granted |= area->protection & PROT_EXEC;
	if (granted & PROT_EXEC)
		page_becomes_code(page);
	else if (granted & PROT_WRITE)
		page_info(page)->is_code = false;

	// No CPU may still read the old page once another can write to the new.
	if (old && pte_page(old) != page)
		page_table_restrict(space, address, address + PAGE_SIZE, PROT_NONE);
	*pte = pte_for_page(kernel_to_physical(page), granted);
	if (!old)
		space->resident_pages++;
	else if (pte_page(old) != page)
		page_release(pte_page(old));
	else if (this_cpu()->space == space)
		mmu_flush_page(address); // A CPU that still has the lesser rights will fault, and come here itself.
}

// Maps the neighbours that are in the cache already, which saves a fault for each. Needs fs_lock.
static void fault_around(struct address_space *space, struct vm_area *area, uaddr_t address)
{
	uaddr_t window = ROUND_DOWN(address, FAULT_AROUND);
	uaddr_t end = MIN(window + FAULT_AROUND, area->end);

	for (uaddr_t at = MAX(window, area->start); at < end; at += PAGE_SIZE) {
		pte_t *pte = pte_find(space, at);
		if (*pte || at == address || file_offset(area, at) >= area->inode->disk.size)
			continue;
		struct buf *buf = cache_find(inode_block_number(area->inode, file_offset(area, at)));
		if (buf)
			pte_install(space, area, at, pte, buf->data, PROT_READ);
	}
}

// Gets the cache's own page for a place in a file, held. Needs fs_lock.
static int file_page(struct vm_area *area, uaddr_t address, int access, void **page)
{
	off_t offset = file_offset(area, address);
	uint64_t reads = vm_statistics.pgin;

	if (offset >= area->inode->disk.size)
		return -EIO;
	// A mapping pins its page, so it must not be given one of the cache's reserve.
	if (!memory_available())
		return -ENOMEM;
	struct buf *buf = inode_block(area->inode, offset, area->shared);
	if (!buf) {
		if (area->shared)
			return -EIO; // The disk is full.
		return (*page = page_alloc_zeroed()) ? 0 : -ENOMEM; // A hole in the file.
	}

	FS_PROBE(getpage, area->inode, 0);
	if (vm_statistics.pgin == reads) {
		VM_COUNT(pgrec);
		// Nobody holds it but the cache and this fault, so it could have been freed at any time.
		if (page_info(buf->data)->references == 2)
			VM_COUNT(pgfrec);
	} else {
		VM_COUNT(maj_fault);
		if (area->protection & PROT_EXEC)
			VM_COUNT(execpgin);
		this_thread()->usage.major_faults++;
	}
	if (area->shared && access == PROT_WRITE) {
		buf->flags |= BUF_MAPPED;
		cache_dirty(buf);
		inode_modified(area->inode);
	}
	*page = buf->data;
	return 0;
}

static int fault_in_file(struct address_space *space, struct vm_area *area, uaddr_t address, int access, void **page)
{
	mutex_lock(&fs_lock);
	int error = file_page(area, address, access, page);
	if (!error && access != PROT_WRITE)
		fault_around(space, area, address);
	mutex_unlock(&fs_lock);
	return error;
}

// The page itself if it has one holder, and otherwise a copy, held. Null if memory is short.
static void *copy_on_write(void *page)
{
	if (page_info(page)->references == 1)
		return page;
	void *copy = page_alloc();
	if (!copy)
		return NULL;
	VM_COUNT(cow_fault);
	memcpy(copy, page, PAGE_SIZE);
	return copy;
}

// Makes the page at an address allow `access`. The errors are -EFAULT (nothing is mapped there), -EACCES (not with that
// right), -EIO (past the end of a file) and -ENOMEM.
int vm_resolve(struct address_space *space, uaddr_t address, int access)
{
	struct vm_area *area = area_find(space, address);
	int error;

	if (!area)
		return -EFAULT;
	if (!(area->protection & (access == PROT_READ ? PROT_ALL : access)))
		return -EACCES;
	address = ROUND_DOWN(address, PAGE_SIZE);
	pte_t *pte = pte_create(space, address);
	if (!pte)
		return -ENOMEM;
	pte_t old = *pte;
	void *page = old ? pte_page(old) : NULL;

	// The first store to a shared file page goes through the cache again, which must learn that the page is dirty.
	if (area->inode && (!old || (area->shared && access == PROT_WRITE))) {
		if ((error = fault_in_file(space, area, address, access, &page)))
			return error;
		if (old && page == pte_page(old))
			page_release(page); // The entry has a hold already.
	} else if (!old) {
		if (!(page = page_alloc_zeroed()))
			return -ENOMEM;
		VM_COUNT(zfod);
		// Nobody shares the new page, so a store need not fault again.
		if (access == PROT_READ)
			access |= area->protection & PROT_WRITE;
	}

	if (access == PROT_WRITE && !area->shared) {
		void *own = copy_on_write(page);
		if (!old && own != page)
			page_release(page);
		if (!(page = own))
			return -ENOMEM;
	}
	pte_install(space, area, address, pte, page, access);
	return 0;
}

// Makes a page present and this address space's alone, even in a read-only mapping, as a debugger needs before it
// patches code. Null on failure. Call page_was_written after storing to it.
void *vm_own_page(struct address_space *space, uaddr_t address)
{
	struct vm_area *area = area_find(space, address);

	if (!area || area->shared || vm_resolve(space, address, PROT_READ))
		return NULL;
	pte_t *pte = pte_find(space, address);
	void *page = copy_on_write(pte_page(*pte));
	if (page)
		pte_install(space, area, ROUND_DOWN(address, PAGE_SIZE), pte, page, PROT_READ);
	return page;
}

// A user program's page fault. Called, and returns, with interrupts masked.
void vm_fault(struct trapframe *frame UNUSED, uintptr_t address, int access)
{
	struct address_space *space = this_proc()->space;
	struct usage *usage = &this_thread()->usage;

	interrupts_enable();
	CPU_COUNT(trap);
	VM_COUNT(as_fault);
	long major_faults = usage->major_faults;
	rw_lock_write(&space->lock);
	int error = vm_resolve(space, address, access);
	rw_unlock(&space->lock);
	if (usage->major_faults == major_faults)
		usage->minor_faults++;

	if (error == -ENOMEM) {
		out_of_memory(); // If the process survives, it will fault again.
	} else if (error == -EIO) {
		signal_force(SIGBUS, BUS_ADRERR, address);
	} else if (error == -EACCES) {
		VM_COUNT(prot_fault);
		signal_force(SIGSEGV, SEGV_ACCERR, address);
	} else if (error) {
		signal_force(SIGSEGV, SEGV_MAPERR, address);
	}
	interrupts_mask();
}
