// The kernel's only access to user memory. It looks each page up as the MMU would, and goes through the direct map.
// A wild pointer is therefore found before it is followed, and a fault in the kernel is always a bug.
#include "kernel.h"
#include "proc.h"
#include "vm.h"

// Where the kernel can reach a user's byte, or null. The space is locked for reading until user_byte_done, so no other
// thread can take the page away meanwhile. Never ask for a second byte before that.
char *user_byte(struct address_space *space, uaddr_t address, int access)
{
	if (address >= USER_TOP)
		return NULL;
	rw_lock_read(&space->lock);
	pte_t *pte = pte_find(space, address);
	if (pte && pte_protection(*pte) & access)
		return (char *)pte_page(*pte) + address % PAGE_SIZE;
	rw_unlock(&space->lock);

	for (;;) {
		VM_COUNT(kernel_asflt);
		VM_COUNT(as_fault);
		rw_lock_write(&space->lock);
		int error = vm_resolve(space, address, access);
		if (!error) {
			rw_downgrade(&space->lock);
			return (char *)pte_page(*pte_find(space, address)) + address % PAGE_SIZE;
		}
		rw_unlock(&space->lock);
		if (error != -ENOMEM || !out_of_memory())
			return NULL;
	}
}

int copy_from_user(void *to, uaddr_t from, size_t length)
{
	while (length > 0) {
		size_t part = rest_of_page(from, length);
		char *source = user_byte(this_proc()->space, from, PROT_READ);

		if (!source)
			return -EFAULT;
		memcpy(to, source, part);
		user_byte_done(this_proc()->space);
		to += part;
		from += part;
		length -= part;
	}
	return 0;
}

// A null `from` gives zeros.
int copy_to_space(struct address_space *space, uaddr_t to, const void *from, size_t length)
{
	for (size_t done = 0, part; done < length; done += part) {
		char *target = user_byte(space, to + done, PROT_WRITE);

		if (!target)
			return -EFAULT;
		part = rest_of_page(to + done, length - done);
		if (from)
			memcpy(target, from + done, part);
		else
			memset(target, 0, part);
		if (page_info(target)->is_code)
			page_was_written(target - (to + done) % PAGE_SIZE);
		user_byte_done(space);
	}
	return 0;
}

int copy_to_user(uaddr_t to, const void *from, size_t length)
{
	return copy_to_space(this_proc()->space, to, from, length);
}

int zero_in_space(struct address_space *space, uaddr_t to, size_t length)
{
	return copy_to_space(space, to, NULL, length);
}

long copy_string_from_user(char *to, uaddr_t from, size_t size)
{
	for (size_t done = 0; done < size;) {
		size_t part = rest_of_page(from + done, size - done);
		char *source = user_byte(this_proc()->space, from + done, PROT_READ);

		if (!source)
			return -EFAULT;
		size_t end = done + part;
		while (done < end && (to[done] = *source++))
			done++;
		user_byte_done(this_proc()->space);
		if (done < end)
			return done;
	}
	return -ENAMETOOLONG;
}
