// rename. Every check comes before the first change, and the one change that can fail comes first.
#include "fs.h"
#include "syscall.h"

// A directory moved below itself would be cut off from the root.
static int check_not_below(struct inode *directory, struct inode *moved)
{
	for (uint32_t number = directory->number; number != ROOT_INODE;) {
		if (number == moved->number)
			return -EINVAL;
		struct inode *inode = inode_get(number);
		if (!inode)
			return -ENFILE;
		number = directory_lookup(inode, "..");
		inode_put(inode);
	}
	return 0;
}

static int check_rename(struct lookup *from, struct lookup *to, int flags)
{
	if (!from->inode)
		return -ENOENT;
	if (is_dot_or_dot_dot(from->name) || is_dot_or_dot_dot(to->name))
		return -EBUSY;
	if (to->inode && flags & RENAME_NOREPLACE)
		return -EEXIST;
	if (from->inode == to->inode)
		return 0;
	if (!inode_permits(from->directory, W_OK) || !inode_permits(to->directory, W_OK))
		return -EACCES;

	bool directory = S_ISDIR(from->inode->disk.mode);
	int error = directory ? check_not_below(to->directory, from->inode) : to->wants_directory ? -ENOTDIR : 0;
	return error || !to->inode ? error : name_check_removal(to, directory);
}

static int move_name(struct lookup *from, struct lookup *to)
{
	struct inode *inode = from->inode;

	if (to->inode) {
		directory_replace(to->directory, to->name, inode);
		name_drop_links(to);
	} else if (directory_add(to->directory, to->name, inode)) {
		return -ENOSPC;
	}
	directory_replace(from->directory, from->name, NULL);

	if (S_ISDIR(inode->disk.mode) && from->directory != to->directory) {
		directory_replace(inode, "..", to->directory);
		from->directory->disk.links--;
		to->directory->disk.links++;
		inode_save(from->directory);
		inode_save(to->directory);
	}
	inode_changed(inode);
	path_remember(inode, to->directory, to->name);
	return 0;
}

long sys_renameat2(int old_at, uaddr_t old_path, int new_at, uaddr_t user_new_path, int flags)
{
	char new_path[PATH_MAX];
	struct lookup from, to;
	int error = flags & ~RENAME_NOREPLACE ? -EINVAL : path_from_user(new_path, user_new_path);

	if (error || (error = path_lookup_user(old_at, old_path, &from)))
		return error;
	if (!(error = path_lookup(new_at, new_path, false, &to))) {
		if (!(error = check_rename(&from, &to, flags)) && from.inode != to.inode)
			error = move_name(&from, &to);
		FS_PROBE(rename, from.directory, 0);
		lookup_end(&to);
	}
	lookup_unlock(&from);
	return error;
}

long sys_renameat(int old_at, uaddr_t old_path, int new_at, uaddr_t new_path)
{
	return sys_renameat2(old_at, old_path, new_at, new_path, 0);
}

long sys_rename(uaddr_t old_path, uaddr_t new_path)
{
	return sys_renameat2(AT_FDCWD, old_path, AT_FDCWD, new_path, 0);
}
