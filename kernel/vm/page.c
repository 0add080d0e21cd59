// The page allocator. A page has a count of references: from page tables, from the cache, or from the kernel itself.
#include "devices.h"
#include "fs.h"
#include "kernel.h"
#include "vm.h"

// Only the cache may take the last pages. It needs one for each thread in mid-transfer and a few for itself, so with
// these in hand the file system never has to fail for lack of memory. Threads beyond the first NPROC add their own.
static unsigned long reserved_pages = NPROC + 16;

#define MEMORY_MAX (1UL << 30)
#define MEMORY_UNIT (2UL << 20) // The direct map is made of large pages.

struct free_page {
	struct free_page *next, **link; // link is what points to this one.
};

unsigned long max_pfn, free_pages;
struct page *pages;
struct vm_statistics vm_statistics;

static struct spinlock page_lock = { .name = "page_lock" };
static struct free_page *free_list;
static paddr_t untouched; // RAM from here up has never been used, so booting need not visit it.

void page_init(void)
{
	extern char kernel_end[];

	max_pfn = ROUND_DOWN(MIN(device_read(SYSTEM_MEMORY), MEMORY_MAX), MEMORY_UNIT) >> PAGE_SHIFT;
	untouched = ROUND_UP((uintptr_t)kernel_end - KERNEL_BASE, PAGE_SIZE);
	pages = boot_alloc(max_pfn * sizeof(struct page));
}

// Takes memory for good, before the first page_alloc. RAM is zero at reset.
void *boot_alloc(size_t size)
{
	void *memory = physical_to_kernel(untouched);

	untouched += ROUND_UP(size, PAGE_SIZE);
	if (untouched / PAGE_SIZE + 2 * reserved_pages > max_pfn)
		panic("%lu KiB of memory is too little", max_pfn * PAGE_SIZE >> 10);
	free_pages = max_pfn - untouched / PAGE_SIZE;
	return memory;
}

void page_reserve(int count)
{
	__atomic_add_fetch(&reserved_pages, count, __ATOMIC_RELAXED);
}

// Whether there is a page to spare, once the cache has given back what it can.
bool memory_available(void)
{
	while (free_pages <= reserved_pages) {
		if (!cache_reclaim())
			return false;
	}
	return true;
}

INLINE void list_add(struct free_page *page)
{
	page->next = free_list;
	page->link = &free_list;
	if (free_list)
		free_list->link = &page->next;
	free_list = page;
	page_info(page)->is_listed = true;
}

INLINE void list_remove(struct free_page *page)
{
	*page->link = page->next;
	if (page->next)
		page->next->link = page->link;
}

void *page_alloc_reserved(void)
{
	void *page;

	spin_lock(&page_lock);
	if (free_pages == 0)
		panic("the reserve of pages is used up");
	if (free_list) {
		page = free_list;
		list_remove(page);
	} else {
		page = physical_to_kernel(untouched);
		untouched += PAGE_SIZE;
	}
	free_pages--;
	*page_info(page) = (struct page){ .references = 1 };
	spin_unlock(&page_lock);
	return page;
}

// Null if memory is short. It never sleeps.
void *page_alloc(void)
{
	return memory_available() ? page_alloc_reserved() : NULL;
}

void *page_alloc_zeroed(void)
{
	void *page = page_alloc();

	return page ? memset(page, 0, PAGE_SIZE) : NULL;
}

INLINE bool run_is_free(size_t first, size_t count)
{
	for (size_t pfn = first; pfn < MIN(first + count, untouched / PAGE_SIZE); pfn++) {
		if (!pages[pfn].is_listed)
			return false;
	}
	return true;
}

// Adjacent pages, aligned to their total size, to be released one by one. Null if no such run is free.
void *page_alloc_run(size_t count)
{
	static size_t last_found; // The search goes round from here.
	size_t runs = max_pfn / count, tried = 0;
	char *run = NULL;

	if (free_pages < reserved_pages + count)
		return NULL;
	spin_lock(&page_lock);
	size_t first = ROUND_DOWN(last_found, count);
	for (; tried < runs && (first + count > max_pfn || !run_is_free(first, count)); tried++)
		first = first + 2 * count > max_pfn ? 0 : first + count;
	if (tried < runs) {
		last_found = first;
		for (; untouched < (first + count) * PAGE_SIZE; untouched += PAGE_SIZE)
			list_add(physical_to_kernel(untouched));
		run = physical_to_kernel(first * PAGE_SIZE);
		for (size_t i = 0; i < count; i++) {
			list_remove((struct free_page *)(run + i * PAGE_SIZE));
			pages[first + i] = (struct page){ .references = 1 };
		}
		free_pages -= count;
	}
	spin_unlock(&page_lock);
	return run;
}

void page_hold(void *page)
{
	__atomic_add_fetch(&page_info(page)->references, 1, __ATOMIC_RELAXED);
}

void page_release(void *page)
{
	if (page_info(page)->references == 0)
		panic("page_release: 0x%lx is already free", kernel_to_physical(page));
	if (__atomic_sub_fetch(&page_info(page)->references, 1, __ATOMIC_ACQ_REL) > 0)
		return;
	spin_lock(&page_lock);
	list_add(page);
	free_pages++;
	spin_unlock(&page_lock);
}

// The machine keeps translations of code, as a processor keeps an instruction cache, and does not see stores to pages
// that are not executable. A cached page of a program is announced once, however many processes then run it.
void page_becomes_code(void *page)
{
	if (page_info(page)->is_code)
		return;
	unsigned long saved = interrupts_mask();
	device_write(SYSTEM_CODE_ADDRESS, kernel_to_physical(page));
	device_write(SYSTEM_CODE_LENGTH, PAGE_SIZE);
	interrupts_restore(saved);
	page_info(page)->is_code = true; // Only now may another CPU rely on it.
}

// Call this after storing to a page that a process may have mapped.
void page_was_written(void *page)
{
	if (page_info(page)->is_code) {
		page_info(page)->is_code = false;
		page_becomes_code(page);
	}
}
