// Directories. An entry never moves, so a reader's offset stays good while names come and go.
#include "fs.h"
#include "kernel.h"
#include "procfs.h"

#define TYPE_OF(mode) ((mode) >> 12)

INLINE size_t entry_size(size_t name_length)
{
	return ROUND_UP(sizeof(struct directory_entry) + name_length, 4);
}

INLINE struct directory_entry *entry_after(struct directory_entry *entry)
{
	return (void *)entry + entry->length;
}

#define FOR_EACH_ENTRY(entry, buf) \
	for (struct directory_entry *entry = (buf)->data; (void *)entry < (buf)->data + BLOCK_SIZE; \
	     entry = entry_after(entry))

// Reads the first entry at or after *offset, and moves *offset past its start. False at the end.
bool directory_next(struct inode *directory, off_t *offset, struct dirent64 *result)
{
	for (off_t base = ROUND_DOWN(*offset, BLOCK_SIZE); base < directory->disk.size; base += BLOCK_SIZE) {
		struct buf *buf = inode_block(directory, base, false);

		// The offset came from a program and may point anywhere, so walk from the start of the block.
		FOR_EACH_ENTRY(entry, buf) {
			off_t at = base + ((void *)entry - buf->data);
			if (at < *offset || !entry->inode)
				continue;
			result->d_ino = entry->inode;
			result->d_off = *offset = at + 1;
			result->d_reclen = DIRENT_SIZE(entry->name_length);
			result->d_type = entry->type;
			memcpy(result->d_name, entry->name, entry->name_length);
			result->d_name[entry->name_length] = '\0';
			cache_release(buf);
			return true;
		}
		cache_release(buf);
	}
	return procfs_next(directory, offset, result);
}

// The entry with a name, and in *holder its block, held.
static struct directory_entry *find_entry(struct inode *directory, const char *name, struct buf **holder)
{
	size_t length = strlen(name);

	for (off_t base = 0; base < directory->disk.size; base += BLOCK_SIZE) {
		*holder = inode_block(directory, base, false);
		FOR_EACH_ENTRY(entry, *holder) {
			if (entry->inode && entry->name_length == length && entry->name[0] == name[0] &&
			    memcmp(entry->name, name, length) == 0)
				return entry;
		}
		cache_release(*holder);
	}
	return NULL;
}

// The inode number that a name stands for, or 0.
uint32_t directory_lookup(struct inode *directory, const char *name)
{
	struct buf *buf;
	struct directory_entry *entry = find_entry(directory, name, &buf);

	if (!entry)
		return procfs_lookup(directory, name);
	uint32_t number = entry->inode;
	cache_release(buf);
	return number;
}

// Makes an unused entry of at least `size` bytes out of the free space in a block, if there is enough in one place.
static struct directory_entry *make_room(struct buf *buf, size_t size)
{
	FOR_EACH_ENTRY(entry, buf) {
		size_t used = entry->inode ? entry_size(entry->name_length) : 0;
		size_t spare = entry->length - used;

		if (spare < size)
			continue;
		if (used == 0)
			return entry;
		entry->length = used;
		entry_after(entry)->length = spare;
		return entry_after(entry);
	}
	return NULL;
}

// The caller has checked that the name is new, and sees to the count of links.
int directory_add(struct inode *directory, const char *name, struct inode *inode)
{
	size_t length = strlen(name);
	struct directory_entry *entry = NULL;

	for (off_t base = 0; !entry; base += BLOCK_SIZE) {
		struct buf *buf = inode_block(directory, base, true);

		if (!buf)
			return -ENOSPC;
		if (base == directory->disk.size) {
			((struct directory_entry *)buf->data)->length = BLOCK_SIZE;
			directory->disk.size += BLOCK_SIZE;
		}
		if ((entry = make_room(buf, entry_size(length)))) {
			entry->inode = inode->number;
			entry->type = TYPE_OF(inode->disk.mode);
			entry->name_length = length;
			memcpy(entry->name, name, length);
			cache_dirty(buf);
		}
		cache_release(buf);
	}
	inode_modified(directory);
	return 0;
}

// Points a name that exists at another inode, or removes it if that is null.
void directory_replace(struct inode *directory, const char *name, struct inode *inode)
{
	struct buf *buf;
	struct directory_entry *found = find_entry(directory, name, &buf);

	found->inode = inode ? inode->number : 0;
	if (inode) {
		found->type = TYPE_OF(inode->disk.mode);
	} else {
		FOR_EACH_ENTRY(entry, buf) {
			if (entry_after(entry) == found)
				entry->length += found->length;
		}
	}
	cache_dirty(buf);
	cache_release(buf);
	inode_modified(directory);
}

bool directory_is_empty(struct inode *directory)
{
	struct dirent64 entry;

	for (off_t offset = 0; directory_next(directory, &offset, &entry);) {
		if (!is_dot_or_dot_dot(entry.d_name))
			return false;
	}
	return true;
}
