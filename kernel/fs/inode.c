// Inodes in memory. One that nobody refers to stays until its slot is needed, and remembers its path meanwhile.
#include "fs.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"

#define BUCKETS 256
#define INODES_PER_BLOCK (BLOCK_SIZE / sizeof(struct disk_inode))

static struct inode inodes[NINODE];
static struct inode *buckets[BUCKETS];

struct inode *inode_in_memory(uint32_t number)
{
	struct inode *inode = buckets[number % BUCKETS];

	while (inode && inode->number != number)
		inode = inode->next;
	return inode;
}

static struct inode *inode_recycle(void)
{
	static int hand;

	for (int tries = 0; tries < NINODE; tries++) {
		struct inode *inode = &inodes[hand];

		hand = (hand + 1) % NINODE;
		if (inode->references > 0)
			continue;
		if (inode->number) {
			struct inode **link = &buckets[inode->number % BUCKETS];
			while (*link != inode)
				link = &(*link)->next;
			*link = inode->next;
		}
		return inode;
	}
	return NULL;
}

static struct buf *table_block(uint32_t number)
{
	return cache_read(superblock.inode_table + number / INODES_PER_BLOCK, NULL, 0);
}

INLINE struct disk_inode *table_entry(struct buf *buf, uint32_t number)
{
	return (struct disk_inode *)buf->data + number % INODES_PER_BLOCK;
}

static struct disk_inode inode_load(uint32_t number)
{
	struct buf *buf = table_block(number);
	struct disk_inode disk = *table_entry(buf, number);

	cache_release(buf);
	return disk;
}

// Null if too many inodes are in use.
struct inode *inode_get(uint32_t number)
{
	struct inode *inode = inode_in_memory(number);

	if (inode)
		return inode_hold(inode);
	CPU_COUNT(ufsiget);
	struct disk_inode disk = number & PROCFS_BIT ? procfs_inode(number) : inode_load(number);
	if ((inode = inode_recycle())) {
		inode->number = number;
		inode->references = 1;
		inode->disk = disk;
		string_copy(inode->path, number == ROOT_INODE ? "/" : "", sizeof(inode->path));
		inode->next = buckets[number % BUCKETS];
		buckets[number % BUCKETS] = inode;
	}
	return inode;
}

// The new inode has no links, so it vanishes again unless the caller gives it a name.
int inode_create(mode_t mode, struct inode **result)
{
	uint32_t number = inode_number_alloc();

	if (!number)
		return -ENOSPC;
	struct inode *inode = inode_get(number);
	if (!inode) {
		inode_number_free(number);
		return -ENFILE;
	}
	inode->disk = (struct disk_inode){
		.mode = mode,
		.uid = this_proc()->uid,
		.gid = this_proc()->gid,
		.generation = inode->disk.generation,
		.atime = boot_time + clock_now(),
	};
	inode_modified(inode);
	*result = inode;
	return 0;
}

struct inode *inode_hold(struct inode *inode)
{
	__atomic_add_fetch(&inode->references, 1, __ATOMIC_RELAXED);
	return inode;
}

// A file lasts until it has neither a name nor a user.
void inode_put(struct inode *inode)
{
	if (inode->references == 1 && inode->disk.links == 0) {
		inode_truncate(inode, 0);
		inode_number_free(inode->number);
	}
	__atomic_sub_fetch(&inode->references, 1, __ATOMIC_RELAXED);
}

void inode_release(struct inode *inode)
{
	mutex_lock(&fs_lock);
	inode_put(inode);
	mutex_unlock(&fs_lock);
}

// Every change to inode->disk must be followed by this, or by one of the next two.
void inode_save(struct inode *inode)
{
	struct buf *buf = table_block(inode->number);

	*table_entry(buf, inode->number) = inode->disk;
	cache_dirty(buf);
	cache_release(buf);
}

// Its attributes have changed.
void inode_changed(struct inode *inode)
{
	inode->disk.ctime = boot_time + clock_now();
	inode_save(inode);
}

// Its contents have changed.
void inode_modified(struct inode *inode)
{
	inode->disk.generation++;
	inode->disk.mtime = inode->disk.ctime = boot_time + clock_now();
	inode_save(inode);
}

static bool is_in_group(struct proc *proc, gid_t gid)
{
	for (int i = 0; i < proc->groups.count; i++) {
		if (proc->groups.ids[i] == gid)
			return true;
	}
	return proc->gid == gid;
}

// access is a sum of R_OK, W_OK and X_OK. Root may do anything, except change /proc or run what nobody may run.
bool inode_permits(struct inode *inode, int access)
{
	struct proc *proc = this_proc();
	mode_t mode = inode->disk.mode;

	if (access & W_OK && (is_made_up(inode) || inode->number == procfs_root) && !S_ISCHR(mode))
		return false;
	if (proc->uid == 0)
		return !(access & X_OK) || S_ISDIR(mode) || mode & 0111;
	int shift = proc->uid == inode->disk.uid ? 6 : is_in_group(proc, inode->disk.gid) ? 3 : 0;
	return (mode >> shift & access) == access;
}
