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

// Fills an entry with as many rights as are safe, given that the page is ready for `access`.
static void pte_install(struct vm_area *area, pte_t *pte, void *page, int access)
{
	int granted = PROT_READ | access | (*pte ? pte_protection(*pte) : 0);

	if (!(area->protection & PROT_WRITE))
		granted |= area->protection & PROT_EXEC;
	if (granted & PROT_EXEC)
		page_becomes_code(page);
	else if (granted & PROT_WRITE)
		page_info(page)->is_code = false;
	*pte = pte_for_page(kernel_to_physical(page), granted);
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
		if (buf) {
			pte_install(area, pte, buf->data, PROT_READ); // The entry takes over the cache_find's hold.
			space->resident_pages++;
		}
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

	if (vm_statistics.pgin == reads) {
		VM_COUNT(pgrec);
	} else {
		VM_COUNT(maj_fault);
		if (area->protection & PROT_EXEC)
			VM_COUNT(execpgin);
		this_proc()->usage.major_faults++;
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

// Exchanges a hold on a shared page for a page of the caller's own. Null, with the hold kept, if memory is short.
static void *copy_on_write(void *page)
{
	if (page_info(page)->references == 1)
		return page;
	void *copy = page_alloc();
	if (!copy)
		return NULL;
	VM_COUNT(cow_fault);
	memcpy(copy, page, PAGE_SIZE);
	page_release(page);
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
		if (old)
			page_release(pte_page(old));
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
		if (!own) {
			if (!old)
				page_release(page);
			return -ENOMEM;
		}
		page = own;
	}
	pte_install(area, pte, page, access);
	if (old)
		mmu_flush_page(space, address);
	else
		space->resident_pages++;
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
	if (page) {
		pte_install(area, pte, page, PROT_READ);
		mmu_flush_page(space, ROUND_DOWN(address, PAGE_SIZE));
	}
	return page;
}

// A user program's page fault. Called, and returns, with interrupts masked.
void vm_fault(struct trapframe *frame UNUSED, uintptr_t address, int access)
{
	struct proc *proc = this_proc();

	interrupts_enable();
	VM_COUNT(as_fault);
	long major_faults = proc->usage.major_faults;
	int error = vm_resolve(proc->space, address, access);
	if (proc->usage.major_faults == major_faults)
		proc->usage.minor_faults++;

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
