// The calls that shape an address space.
#include "file.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

INLINE void unlock_space(struct address_space **space)
{
	rw_unlock(&(*space)->lock);
}

// Declares a variable that holds the caller's address space, locked for writing until the function returns.
#define LOCKED_SPACE(name) \
	struct address_space *name __attribute__((cleanup(unlock_space))) = this_proc()->space; \
	rw_lock_write(&name->lock)

INLINE size_t whole_pages(size_t length)
{
	return ROUND_UP(length, PAGE_SIZE);
}

static bool is_user_range(uaddr_t start, size_t length)
{
	return start % PAGE_SIZE == 0 && start <= USER_TOP && length <= USER_TOP - start;
}

// Whether a process may map more. It may not be promised more private memory than the machine has, so that malloc
// fails where it can, before the process has to be killed.
static bool may_grow(size_t length, bool needs_memory)
{
	struct proc *proc = this_proc();
	size_t mapped = length, promised = length;

	if (!needs_memory && proc->limits[RLIMIT_AS].rlim_cur == RLIM_INFINITY)
		return true;
	for (struct vm_area *area = proc->space->areas; area; area = area->next) {
		mapped += area->end - area->start;
		if (area->protection & PROT_WRITE && !area->inode && area->end != USER_TOP && !area->unreserved)
			promised += area->end - area->start;
	}
	return mapped <= proc->limits[RLIMIT_AS].rlim_cur && (!needs_memory || promised <= max_pfn * PAGE_SIZE);
}

// Failure is reported by returning the old end.
long sys_brk(uaddr_t end)
{
	LOCKED_SPACE(space);
	uaddr_t old_top = whole_pages(space->heap_end), new_top = whole_pages(end);

	if (end < space->heap_start || end > MMAP_TOP)
		return space->heap_end;
	if (new_top < old_top && vm_unmap(space, new_top, old_top))
		return space->heap_end;
	if (new_top > old_top && (!vm_is_free(space, old_top, new_top) || !may_grow(new_top - old_top, true) ||
				  vm_map_anonymous(space, old_top, new_top, PROT_READ | PROT_WRITE)))
		return space->heap_end;
	return space->heap_end = end;
}

static int attach_file(struct vm_area *area, int fd)
{
	struct file *file = descriptor_file(fd);

	if (!file)
		return -EBADF;
	if (file->operations == &memory_operations)
		return 0; // /dev/zero is the old way to ask for anonymous memory.
	if (file->operations != &regular_operations)
		return -ENODEV;
	if (area->shared && !file_writable(file))
		area->max_protection &= ~PROT_WRITE;
	if (!file_readable(file) || area->protection & ~area->max_protection)
		return -EACCES;
	area->inode = file->inode;
	return 0;
}

static long choose_address(struct address_space *space, uaddr_t hint, size_t length, int flags)
{
	bool usable = hint >= USER_BOTTOM && is_user_range(hint, length);

	if (!(flags & (MAP_FIXED | MAP_FIXED_NOREPLACE))) {
		uaddr_t address = usable && vm_is_free(space, hint, hint + length) ? hint : vm_find_gap(space, length);
		return address ? (long)address : -ENOMEM;
	}
	if (!usable)
		return hint % PAGE_SIZE ? -EINVAL : hint < USER_BOTTOM ? -EPERM : -ENOMEM;
	return flags & MAP_FIXED_NOREPLACE && !vm_is_free(space, hint, hint + length) ? -EEXIST : (long)hint;
}

// Shared anonymous memory has no file in which to meet, so its pages must exist before a fork can share them.
static int map_shared_memory(struct address_space *space, struct vm_area area)
{
	int protection = area.protection;

	area.protection = PROT_READ | PROT_WRITE;
	int error = vm_map(space, &area);
	for (uaddr_t address = area.start; address < area.end && !error; address += PAGE_SIZE)
		error = vm_resolve(space, address, PROT_WRITE);
	if (!error)
		return vm_protect(space, area.start, area.end, protection);
	vm_unmap(space, area.start, area.end);
	return error;
}

long sys_mmap(uaddr_t hint, size_t length, int protection, int flags, int fd, off_t offset)
{
	LOCKED_SPACE(space);
	struct vm_area area = {
		.protection = protection & PROT_ALL,
		.max_protection = PROT_ALL,
		.shared = flags & MAP_SHARED,
		// Threads' stacks are mapped with no rights at first, and only a little of each is ever used.
		.unreserved = flags & (MAP_NORESERVE | MAP_STACK) || !(protection & PROT_ALL),
		.offset = offset,
	};
	int error;

	if (length == 0 || offset < 0 || offset % PAGE_SIZE || !(flags & (MAP_SHARED | MAP_PRIVATE)))
		return -EINVAL;
	if (!(flags & MAP_ANONYMOUS) && (error = attach_file(&area, fd)))
		return error;
	if (offset > FILE_SIZE_MAX)
		return -EOVERFLOW;
	if (length > USER_TOP || !may_grow(length, protection & PROT_WRITE && !area.inode && !area.unreserved))
		return -ENOMEM;
	long address = choose_address(space, hint, whole_pages(length), flags);
	if (address < 0)
		return address;

	if (area.inode)
		FS_PROBE(map, area.inode, 0);
	area.start = address;
	area.end = address + whole_pages(length);
	error = area.shared && !area.inode ? map_shared_memory(space, area) : vm_map(space, &area);
	return error ? error : address;
}

long sys_munmap(uaddr_t start, size_t length)
{
	if (length == 0 || !is_user_range(start, length))
		return -EINVAL;
	LOCKED_SPACE(space);
	return vm_unmap(space, start, start + whole_pages(length));
}

// Whether all of a range that a call names is mapped: 0, -EINVAL or -ENOMEM.
static int check_mapped(uaddr_t start, size_t length)
{
	if (start % PAGE_SIZE)
		return -EINVAL;
	return is_user_range(start, length) && vm_is_mapped(this_proc()->space, start, start + length) ? 0 : -ENOMEM;
}

long sys_mprotect(uaddr_t start, size_t length, int protection)
{
	LOCKED_SPACE(space);
	int error = protection & ~PROT_ALL ? -EINVAL : check_mapped(start, length);

	if (error || length == 0)
		return error;
	return vm_protect(space, start, start + whole_pages(length), protection);
}

// All the tables are made first, so that either every page moves or none does.
static int move_pages(struct address_space *space, uaddr_t from, uaddr_t to, size_t length)
{
	pte_t *pte;

	for (uaddr_t at = from; pte_next(space, &at, from + length); at += PAGE_SIZE) {
		if (!pte_create(space, to + (at - from)))
			return -ENOMEM;
	}
	for (uaddr_t at = from; (pte = pte_next(space, &at, from + length)); at += PAGE_SIZE) {
		*pte_find(space, to + (at - from)) = *pte;
		*pte = 0;
	}
	tlb_shoot_down(space, from, from + length);
	return 0;
}

long sys_mremap(uaddr_t start, size_t old_length, size_t new_length, int flags)
{
	LOCKED_SPACE(space);
	struct vm_area *old = area_find(space, start);
	int error;

	if (flags & ~MREMAP_MAYMOVE || !old_length || !new_length || !is_user_range(start, old_length) ||
	    new_length > USER_TOP)
		return -EINVAL;
	old_length = whole_pages(old_length);
	new_length = whole_pages(new_length);
	if (!old || start + old_length > old->end)
		return -EFAULT;
	if (new_length < old_length && vm_unmap(space, start + new_length, start + old_length))
		return -ENOMEM;
	if (new_length <= old_length)
		return start;
	if ((old->shared && !old->inode) || !may_grow(new_length - old_length, !old->inode && !old->unreserved))
		return -ENOMEM;
	if (start + new_length <= MMAP_TOP && vm_is_free(space, start + old_length, start + new_length)) {
		old->end = start + new_length;
		return start;
	}

	struct vm_area moved = *old;
	moved.start = flags & MREMAP_MAYMOVE ? vm_find_gap(space, new_length) : 0;
	moved.end = moved.start + new_length;
	moved.offset += start - old->start;
	if (!moved.start || vm_map(space, &moved))
		return -ENOMEM;
	if ((error = move_pages(space, start, moved.start, old_length))) {
		vm_unmap(space, moved.start, moved.end);
		return error;
	}
	vm_unmap(space, start, start + old_length);
	return moved.start;
}

// MADV_DONTNEED is the only advice with an effect that a program can see.
long sys_madvise(uaddr_t start, size_t length, int advice)
{
	LOCKED_SPACE(space);
	uaddr_t end = start + whole_pages(length);
	int error = check_mapped(start, length);

	if (error || advice != MADV_DONTNEED)
		return error;
	for (struct vm_area *area = area_find(space, start); area && area->start < end; area = area->next) {
		if (!area->shared)
			page_table_clear(space, MAX(start, area->start), MIN(end, area->end));
	}
	return 0;
}

long sys_msync(uaddr_t start, size_t length, int flags UNUSED)
{
	int error = start % PAGE_SIZE ? -EINVAL : sys_mlock(start, length);

	if (!error)
		fs_sync();
	return error;
}

// There is no swap, so a page that a process has mapped never leaves memory anyway.
long sys_mlock(uaddr_t start, size_t length)
{
	LOCKED_SPACE(space);
	return check_mapped(ROUND_DOWN(start, PAGE_SIZE), start % PAGE_SIZE + length);
}

// Nothing that is mapped is ever paged out, so there is nothing to do.
long sys_mlockall(int flags)
{
	return flags & (MCL_CURRENT | MCL_FUTURE) && !(flags & ~(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT)) ? 0 : -EINVAL;
}

long sys_munlockall(void)
{
	return 0;
}
