// The block cache. It grows into any free memory and shrinks on demand. A block's data is a page, which address spaces
// map directly, and the page's count of references says who is using it:
//
//	1 reference    only the cache has it, and it can be reclaimed if it is clean
//	more           it is mapped, or held between cache_read and cache_release
#include "cpu.h"
#include "fs.h"
#include "kernel.h"
#include "vm.h"

#define BUCKETS 1024

unsigned long cached_pages;

// Reclaiming happens without fs_lock, so the lists have a lock of their own.
static struct spinlock cache_lock = { .name = "cache_lock" };
static struct buf *buckets[BUCKETS];
static struct buf lru;     // A ring: lru.older is the most recently used, and lru.newer the least.
static struct buf *headers; // One for each page of RAM, so that none ever has to be allocated.
static unsigned long dirtied; // Blocks made dirty since the last flush.

void cache_init(void)
{
	headers = boot_alloc(max_pfn * sizeof(struct buf));
	lru.newer = lru.older = &lru;
}

INLINE void lru_remove(struct buf *buf)
{
	buf->older->newer = buf->newer;
	buf->newer->older = buf->older;
}

INLINE void lru_add(struct buf *buf)
{
	buf->older = lru.older;
	buf->newer = &lru;
	lru.older->newer = buf;
	lru.older = buf;
}

// Needs cache_lock. Whoever else has the page keeps it, but it no longer stands for the block.
static void evict(struct buf *buf)
{
	struct buf **link = &buckets[buf->block % BUCKETS];

	while (*link != buf)
		link = &(*link)->hash_next;
	*link = buf->hash_next;
	lru_remove(buf);
	cached_pages--;
	page_release(buf->data);
}

// Frees one page, if any can be had without waiting for the disk.
bool cache_reclaim(void)
{
	static unsigned long left_in_round;
	bool freed = false;

	spin_lock(&cache_lock);
	VM_COUNT(pgrrun);
	for (unsigned long left = cached_pages; left > 0 && !freed; left--) {
		struct buf *buf = lru.newer;

		if (left_in_round-- == 0) {
			VM_COUNT(rev);
			left_in_round = cached_pages - 1;
		}
		VM_COUNT(scan);
		freed = page_info(buf->data)->references == 1 && !(buf->flags & BUF_DIRTY);
		if (freed) {
			VM_COUNT(dfree);
			VM_COUNT(fsfree);
			if (page_info(buf->data)->is_code)
				VM_COUNT(execfree);
			evict(buf);
		} else {
			lru_remove(buf);
			lru_add(buf);
		}
	}
	spin_unlock(&cache_lock);
	return freed;
}

// The block, held, if it is in the cache. Block 0 stands for a hole, and is never found.
struct buf *cache_find(uint32_t block)
{
	spin_lock(&cache_lock);
	struct buf *buf = block ? buckets[block % BUCKETS] : NULL;
	while (buf && buf->block != block)
		buf = buf->hash_next;
	if (buf) {
		page_hold(buf->data);
		lru_remove(buf);
		lru_add(buf);
	}
	spin_unlock(&cache_lock);
	return buf;
}

static struct buf *cache_add(uint32_t block, struct inode *owner, off_t offset)
{
	// Dirty blocks cannot be reclaimed, so they must not crowd out everything else.
	if (dirtied > max_pfn / 16 || !memory_available())
		cache_flush();
	memory_available();
	void *page = page_alloc_reserved();
	struct buf *buf = &headers[kernel_to_physical(page) / PAGE_SIZE];

	*buf = (struct buf){
		.block = block,
		.sector = block * (BLOCK_SIZE / SECTOR_SIZE),
		.size = BLOCK_SIZE,
		.data = page,
		.inode_number = owner ? owner->number : 0,
		.offset = ROUND_DOWN(offset, BLOCK_SIZE),
	};
	page_hold(page);
	spin_lock(&cache_lock);
	buf->hash_next = buckets[block % BUCKETS];
	buckets[block % BUCKETS] = buf;
	lru_add(buf);
	cached_pages++;
	spin_unlock(&cache_lock);
	return buf;
}

static void cache_transfer(struct buf *buf, int direction)
{
	buf->inode = inode_in_memory(buf->inode_number);
	if (disk_transfer(buf, direction))
		panic("disk error at block %u", buf->block);
	buf->inode = NULL;
}

// The block, held. owner and offset say which part of which file it is, if any, for the io provider.
struct buf *cache_read(uint32_t block, struct inode *owner, off_t offset)
{
	struct buf *buf = cache_find(block);

	CPU_COUNT(lread);
	if (buf)
		return buf;
	buf = cache_add(block, owner, offset);
	VM_COUNT(pgin);
	VM_COUNT(pgpgin);
	VM_COUNT(fspgin);
	cache_transfer(buf, BUF_READ);
	return buf;
}

// Likewise, for a block that has just been allocated.
struct buf *cache_zeroed(uint32_t block, struct inode *owner, off_t offset)
{
	struct buf *buf = cache_add(block, owner, offset);

	memset(buf->data, 0, BLOCK_SIZE);
	cache_dirty(buf);
	return buf;
}

// Call this after the change, or at least with no sleep in between: a flush would clear the mark too soon.
void cache_dirty(struct buf *buf)
{
	CPU_COUNT(lwrite);
	if (!(buf->flags & BUF_DIRTY))
		dirtied++;
	buf->flags |= BUF_DIRTY;
}

void cache_release(struct buf *buf)
{
	page_release(buf->data);
}

// For a block that has been freed.
void cache_forget(uint32_t block)
{
	struct buf *buf = cache_find(block);

	if (!buf)
		return;
	spin_lock(&cache_lock);
	evict(buf);
	spin_unlock(&cache_lock);
	cache_release(buf);
}

static struct buf *next_dirty(struct buf **link)
{
	spin_lock(&cache_lock);
	struct buf *buf = *link;
	while (buf && !(buf->flags & BUF_DIRTY))
		buf = buf->hash_next;
	if (buf)
		page_hold(buf->data);
	spin_unlock(&cache_lock);
	return buf;
}

void cache_flush(void)
{
	bool some_stay_dirty = false;

	for (int i = 0; i < BUCKETS && dirtied > 0; i++) {
		for (struct buf *buf = buckets[i] ? next_dirty(&buckets[i]) : NULL, *next; buf; buf = next) {
			VM_COUNT(pgout);
			VM_COUNT(pgpgout);
			VM_COUNT(fspgout);
			cache_transfer(buf, BUF_WRITE);
			// Stores through a mapping are not seen, so the block stays dirty while it is mapped.
			if (buf->flags & BUF_MAPPED && page_info(buf->data)->references > 2)
				some_stay_dirty = true;
			else
				buf->flags &= ~(BUF_DIRTY | BUF_MAPPED);
			next = next_dirty(&buf->hash_next);
			cache_release(buf);
		}
	}
	dirtied = some_stay_dirty;
}
