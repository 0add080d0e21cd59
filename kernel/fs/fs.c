// The superblock, and the two bitmaps that say which blocks and inodes are in use.
#include "fs.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "vm.h"

#define BITS_PER_BLOCK (BLOCK_SIZE * 8)

struct mutex fs_lock = MUTEX("fs_lock");
struct superblock superblock;
struct inode *root_inode;
static bool superblock_dirty;

// Nothing below these numbers is free.
static uint32_t lowest_free_block, lowest_free_inode;

static int superblock_transfer(int direction)
{
	struct buf buf = { .size = SECTOR_SIZE, .data = page_alloc_reserved() };

	memset(buf.data, 0, SECTOR_SIZE);
	memcpy(buf.data, &superblock, sizeof(superblock));
	int error = disk_transfer(&buf, direction);
	memcpy(&superblock, buf.data, sizeof(superblock));
	page_release(buf.data);
	return error;
}

void fs_mount(void)
{
	mutex_lock(&fs_lock);
	if (superblock_transfer(BUF_READ) || superblock.magic != FS_MAGIC || superblock.block_size != BLOCK_SIZE)
		panic("the disk has no file system for this kernel");
	root_inode = inode_get(ROOT_INODE);
	procfs_root = directory_lookup(root_inode, "proc");
	this_proc()->cwd = inode_hold(root_inode);
	mutex_unlock(&fs_lock);
	kprintf("root file system: %lu MiB free\n", superblock.free_blocks * BLOCK_SIZE >> 20);
}

void fs_sync(void)
{
	mutex_lock(&fs_lock);
	cache_flush();
	if (superblock_dirty)
		superblock_transfer(BUF_WRITE);
	superblock_dirty = false;
	mutex_unlock(&fs_lock);
}

// Sets the first clear bit at or after `from`. There must be one.
static uint32_t bitmap_take(uint32_t bitmap, uint32_t from)
{
	for (uint32_t number = from;;) {
		struct buf *buf = cache_read(bitmap + number / BITS_PER_BLOCK, NULL, 0);
		uint8_t *bytes = buf->data;
		uint32_t bit = number % BITS_PER_BLOCK;

		while (bit < BITS_PER_BLOCK && bytes[bit / 8] & 1 << bit % 8)
			bit = bytes[bit / 8] == 0xff ? (bit | 7) + 1 : bit + 1;
		if (bit < BITS_PER_BLOCK) {
			bytes[bit / 8] |= 1 << bit % 8;
			cache_dirty(buf);
		}
		cache_release(buf);
		number = ROUND_DOWN(number, BITS_PER_BLOCK) + bit;
		if (bit < BITS_PER_BLOCK)
			return number;
	}
}

static void bitmap_clear(uint32_t bitmap, uint32_t number)
{
	struct buf *buf = cache_read(bitmap + number / BITS_PER_BLOCK, NULL, 0);
	uint8_t *byte = buf->data + number % BITS_PER_BLOCK / 8;

	if (!(*byte & 1 << number % 8))
		panic("bitmap_clear: %u is already free", number);
	*byte &= ~(1 << number % 8);
	cache_dirty(buf);
	cache_release(buf);
}

// 0 if the disk is full.
uint32_t block_alloc(void)
{
	if (superblock.free_blocks == 0)
		return 0;
	superblock.free_blocks--;
	superblock_dirty = true;
	return lowest_free_block = bitmap_take(superblock.block_bitmap, lowest_free_block);
}

void block_free(uint32_t block)
{
	cache_forget(block);
	bitmap_clear(superblock.block_bitmap, block);
	lowest_free_block = MIN(lowest_free_block, block);
	superblock.free_blocks++;
	superblock_dirty = true;
}

// 0 if there is none left.
uint32_t inode_number_alloc(void)
{
	if (superblock.free_inodes == 0)
		return 0;
	superblock.free_inodes--;
	superblock_dirty = true;
	return lowest_free_inode = bitmap_take(superblock.inode_bitmap, lowest_free_inode);
}

void inode_number_free(uint32_t number)
{
	bitmap_clear(superblock.inode_bitmap, number);
	lowest_free_inode = MIN(lowest_free_inode, number);
	superblock.free_inodes++;
	superblock_dirty = true;
}
