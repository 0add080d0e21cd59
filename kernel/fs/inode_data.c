// Where a file's bytes are. The inode lists the first blocks itself, and the rest through two levels of index:
//
//	direct[0..15] -> data        index -> [ ] -> [ ] -> data
//
// Block 0, at any level, is a hole that reads as zeros.
#include "fs.h"
#include "kernel.h"
#include "vm.h"

// Fills a hole with a block of zeros. Returns whether it could.
static bool fill_slot(struct inode *inode, uint32_t *slot, off_t offset)
{
	uint32_t block = block_alloc();

	if (!block)
		return false;
	cache_release(cache_zeroed(block, inode, offset));
	*slot = block;
	inode->disk.block_count++;
	return true;
}

static uint32_t index_entry(struct inode *inode, uint32_t index, size_t position, off_t offset, bool create)
{
	if (!index)
		return 0;
	struct buf *buf = cache_read(index, inode, offset);
	uint32_t *slot = (uint32_t *)buf->data + position;

	if (!*slot && create && fill_slot(inode, slot, offset))
		cache_dirty(buf);
	uint32_t block = *slot;
	cache_release(buf);
	return block;
}

static uint32_t find_block(struct inode *inode, off_t offset, bool create)
{
	size_t n = offset / BLOCK_SIZE;
	uint32_t *slot = n < DIRECT_BLOCKS ? &inode->disk.direct[n] : &inode->disk.index;

	if (!*slot && create)
		fill_slot(inode, slot, offset);
	if (n < DIRECT_BLOCKS)
		return *slot;
	n -= DIRECT_BLOCKS;
	uint32_t lower = index_entry(inode, *slot, n / BLOCKS_PER_INDEX, offset, create);
	return index_entry(inode, lower, n % BLOCKS_PER_INDEX, offset, create);
}

uint32_t inode_block_number(struct inode *inode, off_t offset)
{
	return find_block(inode, offset, false);
}

// The block that has an offset below FILE_SIZE_MAX, held. Null for a hole, or with `create` if the disk is full.
struct buf *inode_block(struct inode *inode, off_t offset, bool create)
{
	uint32_t had = inode->disk.block_count;
	uint32_t block = find_block(inode, offset, create);

	if (inode->disk.block_count != had)
		inode_save(inode);
	return block ? cache_read(block, inode, offset) : NULL;
}

// Reads into the kernel's memory. Returns how many bytes there were.
size_t inode_read(struct inode *inode, void *to, off_t offset, size_t length)
{
	length = offset < inode->disk.size ? MIN(length, (size_t)(inode->disk.size - offset)) : 0;
	for (size_t done = 0, part; done < length; done += part, offset += part) {
		struct buf *buf = inode_block(inode, offset, false);

		part = rest_of_page(offset, length - done);
		if (buf) {
			memcpy(to + done, buf->data + offset % BLOCK_SIZE, part);
			cache_release(buf);
		} else {
			memset(to + done, 0, part);
		}
	}
	return length;
}

// Frees what hangs from a slot, but for its first `keep` data blocks. `reach` is how many it can lead to.
static void prune(struct inode *inode, uint32_t *slot, long reach, long keep)
{
	if (!*slot || keep >= reach)
		return;
	if (reach > 1) {
		struct buf *buf = cache_read(*slot, inode, 0);
		uint32_t *entries = buf->data;
		long each = reach / BLOCKS_PER_INDEX;

		for (long i = 0; i < BLOCKS_PER_INDEX; i++) {
			if (entries[i])
				prune(inode, &entries[i], each, keep - i * each);
		}
		cache_dirty(buf);
		cache_release(buf);
	}
	if (keep <= 0) {
		block_free(*slot);
		*slot = 0;
		inode->disk.block_count--;
	}
}

// What lies past the end must be zero, in case the file grows again. Releases `last`, the block in which `size` falls.
static void clear_tail(struct buf *last, off_t size)
{
	memset(last->data + size % BLOCK_SIZE, 0, BLOCK_SIZE - size % BLOCK_SIZE);
	page_was_written(last->data);
	cache_dirty(last);
	cache_release(last);
}

// A mapping takes in the whole of the last block, but what a program stores past the end is no part of the file. Called
// when a mapping goes, and before the file grows.
void inode_forget_tail(struct inode *inode)
{
	off_t size = inode->disk.size;
	struct buf *last = size % BLOCK_SIZE ? cache_find(inode_block_number(inode, size)) : NULL;

	if (last && last->flags & BUF_MAPPED)
		clear_tail(last, size);
	else if (last)
		cache_release(last);
}

void inode_truncate(struct inode *inode, off_t size)
{
	long keep = ROUND_UP(size, BLOCK_SIZE) / BLOCK_SIZE;

	if (size > inode->disk.size)
		inode_forget_tail(inode);
	for (long i = keep; i < DIRECT_BLOCKS; i++)
		prune(inode, &inode->disk.direct[i], 1, 0);
	prune(inode, &inode->disk.index, BLOCKS_PER_INDEX * BLOCKS_PER_INDEX, keep - DIRECT_BLOCKS);

	struct buf *last = size % BLOCK_SIZE ? inode_block(inode, size, false) : NULL;
	if (last)
		clear_tail(last, size);
	inode->disk.size = size;
	inode_modified(inode);
}

int inode_resize(struct inode *inode, off_t size)
{
	if (!S_ISREG(inode->disk.mode) || size < 0)
		return S_ISDIR(inode->disk.mode) ? -EISDIR : -EINVAL;
	if (size > FILE_SIZE_MAX)
		return -EFBIG;
	if (inode->executions > 0)
		return -ETXTBSY;
	rw_lock_write(&inode->lock);
	mutex_lock(&fs_lock);
	inode_truncate(inode, size);
	mutex_unlock(&fs_lock);
	rw_unlock(&inode->lock);
	FS_PROBE(space, inode, 0);
	return 0;
}
