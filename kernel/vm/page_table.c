// The user half of an address space: a radix tree whose tables each fill a page. The x86 MMU walks it itself, and on
// SPARC the TLB-miss handler does. Every address given here must be below USER_TOP.
#include "vm.h"

#define INDEX_BITS (PAGE_SHIFT - 3)
#define ENTRIES (1UL << INDEX_BITS)
#define TOP_LEVEL (PAGE_TABLE_LEVELS - 1)

// How many bytes one entry covers. Level 0 holds the pages.
INLINE uaddr_t span(int level)
{
	return 1UL << (PAGE_SHIFT + level * INDEX_BITS);
}

INLINE size_t slot(uaddr_t address, int level)
{
	return address >> (PAGE_SHIFT + level * INDEX_BITS) & (ENTRIES - 1);
}

// The first entry in use from `i` on, or `limit`. Tables are mostly empty, so it skips eight at a time.
INLINE size_t next_entry(pte_t *table, size_t i, size_t limit)
{
	for (pte_t *e = &table[i]; i + 8 <= limit && !(e[0] | e[1] | e[2] | e[3] | e[4] | e[5] | e[6] | e[7]); e += 8)
		i += 8;
	while (i < limit && !table[i])
		i++;
	return i;
}

// Where the entry for an address is, or null if its table does not exist.
pte_t *pte_find(struct address_space *space, uaddr_t address)
{
	pte_t *table = space->root;

	for (int level = TOP_LEVEL; level > 0; level--) {
		pte_t entry = table[slot(address, level)];
		if (!entry)
			return NULL;
		table = pte_page(entry);
	}
	return &table[slot(address, 0)];
}

// Likewise, but makes any missing tables. Null if memory is short.
pte_t *pte_create(struct address_space *space, uaddr_t address)
{
	pte_t *table = space->root;

	for (int level = TOP_LEVEL; level > 0; level--) {
		pte_t *entry = &table[slot(address, level)];
		if (!*entry) {
			void *page = page_alloc_zeroed();
			if (!page)
				return NULL;
			*entry = pte_for_table(kernel_to_physical(page));
			space->table_pages++;
		}
		table = pte_page(*entry);
	}
	return &table[slot(address, 0)];
}

// Finds the first page at or after *address and before end, and moves *address to it. Null if there is none.
pte_t *pte_next(struct address_space *space, uaddr_t *address, uaddr_t end)
{
	for (uaddr_t at = *address; at < end;) {
		pte_t *table = space->root;
		int level = TOP_LEVEL;

		while (level > 0 && table[slot(at, level)])
			table = pte_page(table[slot(at, level--)]);
		if (level > 0) {
			at = (at | (span(level) - 1)) + 1;
			continue;
		}
		size_t first = slot(at, 0);
		size_t limit = MIN(first + ROUND_UP(end - at, PAGE_SIZE) / PAGE_SIZE, ENTRIES);
		size_t found = next_entry(table, first, limit);
		at += (found - first) * PAGE_SIZE;
		if (found < limit) {
			*address = at;
			return &table[found];
		}
	}
	return NULL;
}

// Takes from a range's pages every right but those in `kept`, on all CPUs.
void page_table_restrict(struct address_space *space, uaddr_t start, uaddr_t end, int kept)
{
	uaddr_t first = 0, last = 0;
	pte_t *pte;

	for (uaddr_t address = start; (pte = pte_next(space, &address, end)); address += PAGE_SIZE) {
		if (!(pte_protection(*pte) & ~kept))
			continue;
		*pte = pte_for_page(pte_address(*pte), pte_protection(*pte) & kept);
		first = first ? first : address;
		last = address;
	}
	if (first)
		tlb_shoot_down(space, first, last + PAGE_SIZE);
}

// Removes a range's pages, once no CPU can reach them. Its tables stay until the address space goes.
void page_table_clear(struct address_space *space, uaddr_t start, uaddr_t end)
{
	pte_t *pte;

	page_table_restrict(space, start, end, PROT_NONE);
	for (uaddr_t address = start; (pte = pte_next(space, &address, end)); address += PAGE_SIZE) {
		void *page = pte_page(*pte);

		*pte = 0;
		page_release(page);
		space->resident_pages--;
	}
}

static void table_free(pte_t *table, int level, size_t entries)
{
	for (size_t i = 0; (i = next_entry(table, i, entries)) < entries; i++) {
		if (level > 0)
			table_free(pte_page(table[i]), level - 1, ENTRIES);
		else
			page_release(pte_page(table[i]));
	}
	page_release(table);
}

// The root's entries above user space are the architecture's.
void page_table_free(struct address_space *space)
{
	table_free(space->root, TOP_LEVEL, slot(USER_TOP - 1, TOP_LEVEL) + 1);
}
