// The file system: the disk's layout, the block cache, inodes, directories and paths.
//
//	| superblock | block bitmap | inode bitmap | inode table | data blocks ...
//
// A block is as large as a page, so that one cache serves read, write and mmap. Numbers are in the guest's byte order.
// images/disk/layout.ts describes the same layout for the host.
#pragma once

#include "arch.h"
#include "lock.h"
#include "sdt.h"

#define BLOCK_SIZE PAGE_SIZE
#define SECTOR_SIZE 512
#define FS_MAGIC 0x64746673 // "dtfs"
#define ROOT_INODE 1
#define DIRECT_BLOCKS 16
#define BLOCKS_PER_INDEX (BLOCK_SIZE / sizeof(uint32_t))
#define FILE_SIZE_MAX ((off_t)((DIRECT_BLOCKS + BLOCKS_PER_INDEX * BLOCKS_PER_INDEX) * BLOCK_SIZE))

struct superblock {
	uint32_t magic, block_size;
	uint32_t blocks, inodes;
	uint32_t block_bitmap, inode_bitmap, inode_table; // The first block of each.
	uint32_t free_blocks, free_inodes;
};

struct disk_inode {
	uint32_t mode, links, uid, gid;
	uint32_t device;     // major << 8 | minor
	uint32_t generation; // Goes up when the inode is reused, and when its contents change.
	off_t size;
	nsec_t atime, mtime, ctime; // Since 1970.
	uint32_t block_count;
	uint32_t index; // A block that lists blocks that list the blocks after the direct ones.
	uint32_t direct[DIRECT_BLOCKS];
};

// Entries tile each block of a directory. `length` reaches to the next one, and so covers any free space.
struct directory_entry {
	uint32_t inode; // 0 if unused.
	uint16_t length;
	uint8_t name_length;
	uint8_t type; // The top four bits of the mode.
	char name[];
};

struct inode {
	uint32_t number;
	int references;
	int executions; // Processes that are running it.
	struct disk_inode disk;
	struct rwlock lock;   // Makes each read and write one step. Taken before fs_lock.
	struct pipe *pipe;    // Of a FIFO that is open.
	bool was_locked;      // Whether record_lock.c may know of it.
	struct inode *next;   // In its hash chain.
	char path[PATH_KEPT]; // By which it was last found.
};

enum buf_flag {
	BUF_READ = 0x01, // The direction of the transfer.
	BUF_WRITE = 0x02,
	BUF_BUSY = 0x04, // The transfer is in progress.
	BUF_ERROR = 0x08,
	BUF_RAW = 0x10,    // It is /dev/disk's, not the cache's.
	BUF_DIRTY = 0x20,  // Newer than the disk.
	BUF_MAPPED = 0x40, // A process may be storing to it.
};

// A block in the cache, and a request to the disk.
struct buf {
	int flags;
	uint32_t block;
	uint32_t sector, size; // Of the transfer; the size is in bytes.
	void *data;
	uint32_t inode_number; // Of the file that it belongs to, or 0.
	off_t offset;          // In that file.
	struct inode *inode;   // That file, during a transfer, if its inode is in memory.
	struct buf *hash_next, *newer, *older, *queue_next;
};

// Guards the whole file system. Never touch user memory while holding it: a page fault may need it too.
// The functions below expect it to be held, unless they are marked "unlocked".
extern struct mutex fs_lock;
extern struct superblock superblock;
extern struct inode *root_inode;

// A probe of the fsinfo provider. An operation on a name gives its directory. `bytes` is 0 unless it moves some.
#define FS_PROBE(name, file_inode, bytes) DTRACE_PROBE2(fsinfo, name, struct inode *, file_inode, ssize_t, bytes)

// disk.c
int disk_transfer(struct buf *buf, int direction); // Needs no lock.

// cache.c
extern unsigned long cached_pages;
void cache_init(void);
struct buf *cache_find(uint32_t block);
struct buf *cache_read(uint32_t block, struct inode *owner, off_t offset);
struct buf *cache_zeroed(uint32_t block, struct inode *owner, off_t offset);
void cache_dirty(struct buf *buf);
void cache_release(struct buf *buf);
void cache_forget(uint32_t block);
void cache_flush(void);
bool cache_reclaim(void); // Needs no lock.

// fs.c
void fs_mount(void); // Unlocked.
void fs_sync(void);  // Unlocked.
uint32_t block_alloc(void);
void block_free(uint32_t block);
uint32_t inode_number_alloc(void);
void inode_number_free(uint32_t number);

// inode.c
struct inode *inode_in_memory(uint32_t number);
struct inode *inode_get(uint32_t number);
int inode_create(mode_t mode, struct inode **result);
struct inode *inode_hold(struct inode *inode); // Needs no lock.
void inode_put(struct inode *inode);
void inode_release(struct inode *inode); // Unlocked.
void inode_save(struct inode *inode);
void inode_changed(struct inode *inode);
void inode_modified(struct inode *inode);
bool inode_permits(struct inode *inode, int access); // Needs no lock.

// inode_data.c
uint32_t inode_block_number(struct inode *inode, off_t offset);
struct buf *inode_block(struct inode *inode, off_t offset, bool create);
size_t inode_read(struct inode *inode, void *to, off_t offset, size_t length);
void inode_forget_tail(struct inode *inode);
void inode_truncate(struct inode *inode, off_t size);
int inode_resize(struct inode *inode, off_t size); // Unlocked.

// directory.c
#define DIRENT_SIZE(name_length) ROUND_UP(offsetof(struct dirent64, d_name) + (name_length) + 1, 8)
bool directory_next(struct inode *directory, off_t *offset, struct dirent64 *entry);
uint32_t directory_lookup(struct inode *directory, const char *name);
int directory_add(struct inode *directory, const char *name, struct inode *inode);
void directory_replace(struct inode *directory, const char *name, struct inode *inode);
bool directory_is_empty(struct inode *directory);

// path.c
struct lookup {
	struct inode *directory; // Where the last name was looked for.
	struct inode *inode;     // What it names, or null.
	char name[NAME_MAX + 1];
	bool wants_directory; // The path ended in a slash.
};

int path_from_user(char path[PATH_MAX], uaddr_t address); // Unlocked.
int path_lookup(int at, const char *path, bool follow, struct lookup *lookup);
void lookup_end(struct lookup *lookup);
int path_find(int at, const char *path, int at_flags, struct inode **result);       // Unlocked.
int path_find_user(int at, uaddr_t address, int at_flags, struct inode **result); // Unlocked.
void path_remember(struct inode *inode, struct inode *directory, const char *name);
int path_lookup_user(int at, uaddr_t address, struct lookup *lookup); // Unlocked; takes the lock if it succeeds.
void lookup_unlock(struct lookup *lookup);
bool is_dot_or_dot_dot(const char *name);

// sys_name.c
int name_create(struct lookup *lookup, mode_t mode);
int name_check_removal(struct lookup *lookup, bool directory);
void name_drop_links(struct lookup *lookup);
