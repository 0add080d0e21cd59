// Physical pages, address spaces, and access to user memory.
#pragma once

#include "cpu.h"
#include "pid.h"
#include "sdt.h"

// How much of a range lies in its first page.
INLINE size_t rest_of_page(uintptr_t address, size_t length)
{
	return MIN(length, PAGE_SIZE - address % PAGE_SIZE);
}

// ---- page.c. A page is known by its address in the direct map.

struct page {
	uint32_t references;
	bool is_listed; // On the free list.
	bool is_code; // The machine has been told of its present contents.
};

extern unsigned long max_pfn, free_pages;

INLINE void *physical_to_kernel(paddr_t address)
{
	return (void *)(address + DIRECT_MAP);
}

INLINE paddr_t kernel_to_physical(const void *direct_mapped)
{
	return (uintptr_t)direct_mapped - DIRECT_MAP;
}

INLINE struct page *page_info(const void *page)
{
	extern struct page *pages;
	return &pages[kernel_to_physical(page) >> PAGE_SHIFT];
}

void page_init(void);
void *boot_alloc(size_t size);
bool memory_available(void);
void *page_alloc(void);
void *page_alloc_zeroed(void);
void *page_alloc_reserved(void);
void *page_alloc_run(size_t count);
void page_reserve(int count);
void page_hold(void *page);
void page_release(void *page);
void page_becomes_code(void *page);
void page_was_written(void *page);

// ---- kmalloc.c

void *kmalloc(size_t size); // Zeroed; at most 1 KiB.
void kfree(void *object);

// ---- Address spaces. The lock guards the areas and the page table: a writer may change them, and a reader may rely on
// them. The functions below expect it to be held, unless nobody else knows of the space yet or they say otherwise.

struct vm_area {
	uaddr_t start, end;
	int protection;
	int max_protection;
	bool shared;
	bool unreserved;     // MAP_NORESERVE, or a stack: it does not count against the machine's memory.
	bool was_writable;   // Now, or at any time.
	struct inode *inode; // Null for anonymous memory.
	off_t offset;        // In the file, of `start`.
	struct vm_area *next;
};

struct address_space {
	struct rwlock lock;
	pte_t *root;
	struct vm_area *areas; // In order of address.
	int area_count;
	int references;         // One for each process that runs in it, and for each reader of /proc.
	volatile cpuset_t cpus; // Where it is active.
	uaddr_t heap_start, heap_end;
	long resident_pages, table_pages;
	struct pid_space pid;
	struct arch_space arch;
};

#define PROT_ALL (PROT_READ | PROT_WRITE | PROT_EXEC)
#define USER_BOTTOM 0x10000UL
#define MMAP_TOP (USER_TOP - USER_STACK_MAX - (1UL << 20))

// page_table.c
pte_t *pte_find(struct address_space *space, uaddr_t address);
pte_t *pte_create(struct address_space *space, uaddr_t address);
pte_t *pte_next(struct address_space *space, uaddr_t *address, uaddr_t end);
void page_table_restrict(struct address_space *space, uaddr_t start, uaddr_t end, int kept);
void page_table_clear(struct address_space *space, uaddr_t start, uaddr_t end);
void page_table_free(struct address_space *space);

INLINE void *pte_page(pte_t pte)
{
	return physical_to_kernel(pte_address(pte));
}

// tlb.c
void space_activate(struct address_space *space); // Needs no lock, like the next.
void space_deactivate(struct address_space *space);
void tlb_shoot_down(struct address_space *space, uaddr_t start, uaddr_t end);

// vm_space.c. These take the lock themselves.
struct address_space *space_create(void);
struct address_space *space_copy(struct address_space *parent);
struct address_space *space_hold(struct address_space *space);
void space_release(struct address_space *space);

// vm_area.c
INLINE bool area_is_as_in_file(struct vm_area *area)
{
	return area->inode && !area->shared && !area->was_writable;
}

struct vm_area *area_find(struct address_space *space, uaddr_t address);
struct vm_area *area_clone(const struct vm_area *model);
void area_free(struct vm_area *area);
bool vm_is_free(struct address_space *space, uaddr_t start, uaddr_t end);
bool vm_is_mapped(struct address_space *space, uaddr_t start, uaddr_t end);
uaddr_t vm_find_gap(struct address_space *space, size_t length);
int vm_map(struct address_space *space, const struct vm_area *model);
int vm_map_anonymous(struct address_space *space, uaddr_t start, uaddr_t end, int protection);
int vm_unmap(struct address_space *space, uaddr_t start, uaddr_t end);
int vm_protect(struct address_space *space, uaddr_t start, uaddr_t end, int protection);

// vm_fault.c
void vm_fault(struct trapframe *frame, uintptr_t address, int access); // Takes the lock itself.
int vm_resolve(struct address_space *space, uaddr_t address, int access);
void *vm_own_page(struct address_space *space, uaddr_t address);

// oom.c
extern int spaces_dying; // Those that their processes have given up, and are still freeing.
bool out_of_memory(void);

// user_copy.c. These take the lock themselves, and may sleep. They return 0 or -EFAULT, unless they say otherwise.
char *user_byte(struct address_space *space, uaddr_t address, int access);
int copy_from_user(void *to, uaddr_t from, size_t length);
int copy_to_user(uaddr_t to, const void *from, size_t length);
int copy_to_space(struct address_space *space, uaddr_t to, const void *from, size_t length);
int zero_in_space(struct address_space *space, uaddr_t to, size_t length);
long copy_string_from_user(char *to, uaddr_t from, size_t size); // Its length, -EFAULT or -ENAMETOOLONG.

INLINE void user_byte_done(struct address_space *space)
{
	rw_unlock(&space->lock);
}

// The counters behind the vminfo provider, whose probes get the increment and the counter's address.
struct vm_statistics {
	uint64_t as_fault, kernel_asflt, cow_fault, maj_fault, prot_fault, zfod;
	uint64_t pgin, pgpgin, fspgin, execpgin, pgout, pgpgout, fspgout, pgrec, pgfrec;
	uint64_t pgrrun, rev, scan, dfree, fsfree, execfree;
};
extern struct vm_statistics vm_statistics;

#define VM_COUNT(name) \
	do { \
		DTRACE_PROBE2(vminfo, name, int, 1, uint64_t *, &vm_statistics.name); \
		__atomic_add_fetch(&vm_statistics.name, 1, __ATOMIC_RELAXED); \
	} while (0)
