// The calls that add and remove names.
#include "fs.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "syscall.h"

static int check_addition(struct lookup *lookup, bool directory)
{
	if (lookup->inode)
		return -EEXIST;
	if (lookup->wants_directory && !directory)
		return -ENOENT;
	return inode_permits(lookup->directory, W_OK) ? 0 : -EACCES;
}

// Gives an inode the name that a lookup did not find.
static int add_link(struct lookup *lookup, struct inode *inode)
{
	int error = directory_add(lookup->directory, lookup->name, inode);

	if (error)
		return error;
	inode->disk.links++;
	inode_changed(inode);
	path_remember(inode, lookup->directory, lookup->name);
	return 0;
}

// A directory has a link from its parent and one from its own ".", and its ".." is one of its parent's.
static int add_directory(struct lookup *lookup, struct inode *inode)
{
	int error;

	if ((error = directory_add(inode, ".", inode)) || (error = directory_add(inode, "..", lookup->directory)) ||
	    (error = add_link(lookup, inode)))
		return error;
	inode->disk.links++;
	inode_save(inode);
	lookup->directory->disk.links++;
	inode_save(lookup->directory);
	return 0;
}

// Makes a new inode, under the name that a lookup did not find, and leaves it in lookup->inode.
int name_create(struct lookup *lookup, mode_t mode)
{
	int error;

	if ((error = check_addition(lookup, S_ISDIR(mode))) ||
	    (error = inode_create(mode & ~this_proc()->umask, &lookup->inode)))
		return error;
	if (S_ISDIR(mode)) {
		FS_PROBE(mkdir, lookup->directory, 0);
		return add_directory(lookup, lookup->inode);
	}
	FS_PROBE(create, lookup->directory, 0);
	return add_link(lookup, lookup->inode);
}

static long make_node(int at, uaddr_t path, mode_t mode, uint32_t device)
{
	struct lookup lookup;
	int error = path_lookup_user(at, path, &lookup);

	if (error)
		return error;
	if (!(error = name_create(&lookup, mode))) {
		lookup.inode->disk.device = device;
		inode_save(lookup.inode);
	}
	lookup_unlock(&lookup);
	return error;
}

long sys_mkdirat(int at, uaddr_t path, int mode)
{
	return make_node(at, path, S_IFDIR | (mode & 07777), 0);
}

long sys_mknodat(int at, uaddr_t path, int mode, int device)
{
	mode = (mode & S_IFMT ? mode : mode | S_IFREG) & (S_IFMT | 07777);
	if (!S_ISREG(mode) && !S_ISFIFO(mode) && !(S_ISCHR(mode) && this_proc()->uid == 0))
		return -EPERM;
	return make_node(at, path, mode, S_ISCHR(mode) ? device : 0);
}

static int write_target(struct inode *link, const char *target)
{
	struct buf *buf = inode_block(link, 0, true);

	if (!buf)
		return -ENOSPC;
	link->disk.size = string_copy(buf->data, target, BLOCK_SIZE);
	cache_dirty(buf);
	cache_release(buf);
	return 0;
}

long sys_symlinkat(uaddr_t user_target, int at, uaddr_t path)
{
	char target[PATH_MAX];
	struct lookup lookup;
	int error = path_from_user(target, user_target);

	if (error || (error = *target ? path_lookup_user(at, path, &lookup) : -ENOENT))
		return error;
	if (!(error = check_addition(&lookup, false)) && !(error = inode_create(S_IFLNK | 0777, &lookup.inode)) &&
	    !(error = write_target(lookup.inode, target)))
		error = add_link(&lookup, lookup.inode);
	FS_PROBE(symlink, lookup.directory, 0);
	lookup_unlock(&lookup);
	return error;
}

long sys_linkat(int old_at, uaddr_t old_path, int new_at, uaddr_t new_path, int flags)
{
	struct inode *inode;
	struct lookup lookup;
	int how = (flags & AT_EMPTY_PATH) | (flags & AT_SYMLINK_FOLLOW ? 0 : AT_SYMLINK_NOFOLLOW);
	int error = path_find_user(old_at, old_path, how, &inode);

	if (error)
		return error;
	if (!(error = path_lookup_user(new_at, new_path, &lookup))) {
		error = check_addition(&lookup, false);
		if (!error && (S_ISDIR(inode->disk.mode) || is_made_up(inode)))
			error = -EPERM;
		if (!error)
			error = add_link(&lookup, inode);
		FS_PROBE(link, lookup.directory, 0);
		lookup_unlock(&lookup);
	}
	inode_release(inode);
	return error;
}

// Whether the name that a lookup found may go. `directory` says which kind the caller means to remove.
int name_check_removal(struct lookup *lookup, bool directory)
{
	if (!lookup->inode)
		return -ENOENT;
	if (!inode_permits(lookup->directory, W_OK))
		return -EACCES;
	if (S_ISDIR(lookup->inode->disk.mode) != directory)
		return directory ? -ENOTDIR : -EISDIR;
	if (directory && lookup->inode == lookup->directory)
		return lookup->inode == root_inode ? -EBUSY : -EINVAL;
	return directory && (is_dot_or_dot_dot(lookup->name) || !directory_is_empty(lookup->inode)) ? -ENOTEMPTY : 0;
}

// Counts the loss of the name that a lookup found.
void name_drop_links(struct lookup *lookup)
{
	struct inode *inode = lookup->inode;

	inode->disk.links--;
	if (S_ISDIR(inode->disk.mode)) {
		inode->disk.links--;
		lookup->directory->disk.links--;
		inode_save(lookup->directory);
	}
	inode_changed(inode);
}

long sys_unlinkat(int at, uaddr_t path, int flags)
{
	struct lookup lookup;
	int error = flags & ~AT_REMOVEDIR ? -EINVAL : path_lookup_user(at, path, &lookup);

	if (error)
		return error;
	if (!(error = name_check_removal(&lookup, flags & AT_REMOVEDIR))) {
		directory_replace(lookup.directory, lookup.name, NULL);
		name_drop_links(&lookup);
	}
	if (flags & AT_REMOVEDIR)
		FS_PROBE(rmdir, lookup.directory, 0);
	else
		FS_PROBE(remove, lookup.directory, 0);
	lookup_unlock(&lookup);
	return error;
}

long sys_mkdir(uaddr_t path, int mode)
{
	return sys_mkdirat(AT_FDCWD, path, mode);
}

long sys_mknod(uaddr_t path, int mode, int device)
{
	return sys_mknodat(AT_FDCWD, path, mode, device);
}

long sys_symlink(uaddr_t target, uaddr_t path)
{
	return sys_symlinkat(target, AT_FDCWD, path);
}

long sys_link(uaddr_t old_path, uaddr_t new_path)
{
	return sys_linkat(AT_FDCWD, old_path, AT_FDCWD, new_path, 0);
}

long sys_unlink(uaddr_t path)
{
	return sys_unlinkat(AT_FDCWD, path, 0);
}

long sys_rmdir(uaddr_t path)
{
	return sys_unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}
