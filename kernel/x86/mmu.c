// The x86-64 MMU. The last entry of every root table leads to the kernel's own mappings:
//
//	0xffffffff80000000  RAM, up to 1 GiB. The kernel is in it, and only its text is executable.
//	0xffffffffc0000000  the devices
#include "devices.h"
#include "proc.h"
#include "vm.h"
#include "x86.h"

#define ENTRIES 512
#define LARGE_PAGE_SIZE (ENTRIES * PAGE_SIZE)
#define KERNEL_PAGE (PTE_PRESENT | PTE_ACCESSED | PTE_DIRTY)
#define KERNEL_CONSTANT (KERNEL_PAGE | PTE_NO_EXECUTE)
#define KERNEL_DATA (KERNEL_CONSTANT | PTE_WRITE)

typedef pte_t table_t[ENTRIES] ALIGNED(PAGE_SIZE);
static table_t kernel_root, kernel_gibibytes, ram_directory, ram_first_pages, device_directory, device_pages;

extern char text_start[], text_end[], data_start[], devices_end[];

INLINE pte_t kernel_table(pte_t *table)
{
	return pte_for_table(kernel_to_physical(table)) & ~PTE_USER;
}

INLINE void load_root(pte_t *root)
{
	asm volatile("movq %0, %%cr3" : : "r"(kernel_to_physical(root)) : "memory");
}

NOPROBE void mmu_init(void)
{
	if (cpus_started > 0)
		return load_root(kernel_root);
	for (paddr_t page = kernel_to_physical(text_start); page < LARGE_PAGE_SIZE; page += PAGE_SIZE) {
		char *address = physical_to_kernel(page);
		pte_t rights = address < text_end ? KERNEL_PAGE : address < data_start ? KERNEL_CONSTANT : KERNEL_DATA;

		ram_first_pages[page / PAGE_SIZE] = page | rights;
	}
	for (size_t offset = 0; offset < (uintptr_t)devices_end - (uintptr_t)devices_start; offset += PAGE_SIZE)
		device_pages[offset / PAGE_SIZE] = (DEVICES_PHYSICAL + offset) | KERNEL_DATA;
	ram_directory[0] = kernel_table(ram_first_pages);
	device_directory[0] = kernel_table(device_pages);
	kernel_gibibytes[ENTRIES - 2] = kernel_table(ram_directory);
	kernel_gibibytes[ENTRIES - 1] = kernel_table(device_directory);
	kernel_root[ENTRIES - 1] = kernel_table(kernel_gibibytes);

	// The stack must stay mapped across the change of tables, and only afterwards can the size of RAM be read.
	extern char kernel_end[];
	size_t large_pages = 1;
	for (; large_pages * LARGE_PAGE_SIZE < kernel_to_physical(kernel_end); large_pages++)
		ram_directory[large_pages] = large_pages * LARGE_PAGE_SIZE | KERNEL_DATA | PTE_LARGE;
	load_root(kernel_root);

	// Only RAM that exists is mapped, so that a stray load faults and does not reach the bus.
	for (size_t end = device_read(SYSTEM_MEMORY) / LARGE_PAGE_SIZE; large_pages < MIN(end, ENTRIES); large_pages++)
		ram_directory[large_pages] = large_pages * LARGE_PAGE_SIZE | KERNEL_DATA | PTE_LARGE;
}

void mmu_create(struct address_space *space)
{
	space->root[ENTRIES - 1] = kernel_root[ENTRIES - 1];
}

void mmu_activate(struct address_space *space)
{
	load_root(space ? space->root : kernel_root);
}

// The TLB holds entries of the active space alone.
void mmu_forget(struct address_space *space UNUSED)
{
}

void mmu_flush_page(uaddr_t address)
{
	asm volatile("invlpg (%0)" : : "r"(address) : "memory");
}

void mmu_flush_space(void)
{
	load_root(this_cpu()->space->root);
}
