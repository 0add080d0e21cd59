// The list of an address space's mappings. It says what should be at each address; vm_fault.c puts it there.
// Addresses and lengths are multiples of the page size.
#include "fs.h"
#include "vm.h"

struct vm_area *area_find(struct address_space *space, uaddr_t address)
{
	for (struct vm_area *area = space->areas; area && area->start <= address; area = area->next) {
		if (address < area->end)
			return area;
	}
	return NULL;
}

struct vm_area *area_clone(const struct vm_area *model)
{
	struct vm_area *area = kmalloc(sizeof(*area));

	if (!area)
		return NULL;
	*area = *model;
	area->next = NULL;
	if (area->inode)
		inode_hold(area->inode);
	return area;
}

void area_free(struct vm_area *area)
{
	if (area->inode && area->shared) {
		mutex_lock(&fs_lock);
		inode_forget_tail(area->inode);
		mutex_unlock(&fs_lock);
	}
	if (area->inode)
		inode_release(area->inode);
	kfree(area);
}

bool vm_is_free(struct address_space *space, uaddr_t start, uaddr_t end)
{
	for (struct vm_area *area = space->areas; area && area->start < end; area = area->next) {
		if (area->end > start)
			return false;
	}
	return true;
}

bool vm_is_mapped(struct address_space *space, uaddr_t start, uaddr_t end)
{
	for (struct vm_area *area = area_find(space, start); area && area->start <= start; area = area->next)
		start = area->end;
	return start >= end;
}

// The highest free range below the stack's territory, or 0.
uaddr_t vm_find_gap(struct address_space *space, size_t length)
{
	uaddr_t found = 0;
	uaddr_t gap_start = USER_BOTTOM;

	for (struct vm_area *area = space->areas; gap_start < MMAP_TOP; area = area->next) {
		uaddr_t gap_end = area ? MIN(area->start, MMAP_TOP) : MMAP_TOP;

		if (gap_end >= gap_start + length)
			found = gap_end - length;
		if (!area)
			break;
		gap_start = area->end;
	}
	return found;
}

// Makes sure that no area straddles an address.
static int split_at(struct address_space *space, uaddr_t address)
{
	struct vm_area *area = area_find(space, address);

	if (!area || area->start == address)
		return 0;
	struct vm_area *upper = space->area_count < NAREA ? area_clone(area) : NULL;
	if (!upper)
		return -ENOMEM;
	upper->start = address;
	upper->offset += address - area->start;
	upper->next = area->next;
	area->end = address;
	area->next = upper;
	space->area_count++;
	return 0;
}

INLINE bool is_plain_memory(const struct vm_area *area)
{
	return !area->inode && !area->shared;
}

// Joins neighbours that are alike, as far up as `end`, so that a growing heap stays one area.
static void merge_areas(struct address_space *space, uaddr_t end)
{
	for (struct vm_area *area = space->areas; area && area->next && area->end <= end;) {
		struct vm_area *next = area->next;

		if (area->end == next->start && area->protection == next->protection &&
		    area->unreserved == next->unreserved && is_plain_memory(area) && is_plain_memory(next)) {
			area->end = next->end;
			area->next = next->next;
			area_free(next);
			space->area_count--;
		} else {
			area = next;
		}
	}
}

int vm_unmap(struct address_space *space, uaddr_t start, uaddr_t end)
{
	bool had_file = false;

	if (split_at(space, start) || split_at(space, end))
		return -ENOMEM;
	page_table_clear(space, start, end);
	for (struct vm_area **link = &space->areas; *link && (*link)->start < end;) {
		struct vm_area *area = *link;

		if (area->start < start) {
			link = &area->next;
			continue;
		}
		*link = area->next;
		space->area_count--;
		had_file |= area->inode != NULL;
		area_free(area);
	}
	if (had_file)
		pid_files_changed(space);
	return 0;
}

// Adds a copy of the model, in place of whatever was in its range.
int vm_map(struct address_space *space, const struct vm_area *model)
{
	struct vm_area *area = space->area_count < NAREA ? area_clone(model) : NULL;
	struct vm_area **link = &space->areas;

	if (!area)
		return -ENOMEM;
	if (vm_unmap(space, area->start, area->end)) {
		area_free(area);
		return -ENOMEM;
	}
	while (*link && (*link)->start < area->start)
		link = &(*link)->next;
	area->was_writable |= (area->protection & PROT_WRITE) != 0;
	area->next = *link;
	*link = area;
	space->area_count++;
	merge_areas(space, model->end);
	if (model->inode)
		pid_files_changed(space);
	return 0;
}

int vm_map_anonymous(struct address_space *space, uaddr_t start, uaddr_t end, int protection)
{
	struct vm_area area = { .start = start, .end = end, .protection = protection, .max_protection = PROT_ALL };

	return vm_map(space, &area);
}

int vm_protect(struct address_space *space, uaddr_t start, uaddr_t end, int protection)
{
	if (!vm_is_mapped(space, start, end) || split_at(space, start) || split_at(space, end))
		return -ENOMEM;
	for (struct vm_area *area = area_find(space, start); area && area->start < end; area = area->next) {
		if (protection & ~area->max_protection)
			return -EACCES;
	}
	for (struct vm_area *area = area_find(space, start); area && area->start < end; area = area->next) {
		area->protection = protection;
		area->was_writable |= (protection & PROT_WRITE) != 0;
		if (area->inode)
			pid_files_changed(space);
	}

	// Pages only lose rights here. They gain them by faulting, where copy-on-write and new code are seen to.
	page_table_restrict(space, start, end, protection ? protection | PROT_READ : PROT_NONE);
	merge_areas(space, end);
	return 0;
}
