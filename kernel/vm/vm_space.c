// Making, copying and destroying address spaces.
#include "proc.h"
#include "vm.h"

struct address_space *space_create(void)
{
	struct address_space *space = kmalloc(sizeof(*space));

	if (!space)
		return NULL;
	if (!(space->root = page_alloc_zeroed())) {
		kfree(space);
		return NULL;
	}
	space->references = 1;
	pid_files_changed(space);
	mmu_create(space);
	return space;
}

// Nothing is copied yet. Both sides lose the right to write to a private page, and the first to try gets a copy.
static bool share_pages(struct address_space *child, struct address_space *parent, struct vm_area *area)
{
	pte_t *from;

	for (uaddr_t address = area->start; (from = pte_next(parent, &address, area->end)); address += PAGE_SIZE) {
		// A page that is the parent's alone, where it could never store, is one that the tracer has patched.
		if (area_is_as_in_file(area) && page_info(pte_page(*from))->references == 1)
			continue;
		pte_t *to = pte_create(child, address);

		if (!to)
			return false;
		if (!area->shared)
			*from = pte_for_page(pte_address(*from), pte_protection(*from) & ~PROT_WRITE);
		*to = *from;
		page_hold(pte_page(*to));
		child->resident_pages++;
	}
	return true;
}

// For fork. Null if memory is short.
struct address_space *space_copy(struct address_space *parent)
{
	struct address_space *child = space_create();
	bool copied = true;

	if (!child)
		return NULL;
	rw_lock_write(&parent->lock);
	child->heap_start = parent->heap_start;
	child->heap_end = parent->heap_end;
	child->area_count = parent->area_count;

	struct vm_area **link = &child->areas;
	for (struct vm_area *area = parent->areas; area && copied; area = area->next) {
		*link = area_clone(area);
		copied = *link && share_pages(child, parent, area);
		if (copied)
			link = &(*link)->next;
	}
	tlb_shoot_down(parent, 0, USER_TOP);
	copied = copied && pid_clean_child(child, parent);
	rw_unlock(&parent->lock);
	if (copied)
		return child;
	space_release(child);
	return NULL;
}

struct address_space *space_hold(struct address_space *space)
{
	__atomic_add_fetch(&space->references, 1, __ATOMIC_SEQ_CST);
	return space;
}

// May sleep, to let go of mapped files.
void space_release(struct address_space *space)
{
	if (__atomic_sub_fetch(&space->references, 1, __ATOMIC_SEQ_CST) > 0)
		return;
	struct vm_area *area = space->areas;
	space_deactivate(space);
	page_table_free(space);
	kfree(space);
	while (area) {
		struct vm_area *next = area->next;
		area_free(area);
		area = next;
	}
}
