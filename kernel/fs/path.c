// From a path to an inode.
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "vm.h"

// What is left to walk sits at the end of the buffer, so that a link's target can be put in front of it.
struct walk {
	char buffer[2 * PATH_MAX];
	char *rest;
	int links_followed;
};

bool is_dot_or_dot_dot(const char *name)
{
	return name[0] == '.' && (!name[1] || (name[1] == '.' && !name[2]));
}

int path_from_user(char path[PATH_MAX], uaddr_t address)
{
	long length = copy_string_from_user(path, address, PATH_MAX);

	return length < 0 ? length : 0;
}

// The kernel has no use for this path itself. It is what scripts see as fi_pathname and cwd.
void path_remember(struct inode *inode, struct inode *directory, const char *name)
{
	if (inode == directory || inode->number == ROOT_INODE)
		return;
	size_t length = directory->number == ROOT_INODE ? 0 : string_copy(inode->path, directory->path, PATH_KEPT - 1);

	if (is_dot_or_dot_dot(name)) {
		while (length > 0 && inode->path[--length] != '/')
			continue;
		inode->path[length] = '\0';
	} else {
		inode->path[length++] = '/';
		string_copy(inode->path + length, name, PATH_KEPT - length);
	}
}

// Moves the next name into the lookup, and leaves walk->rest just after it. A path of slashes alone gives ".".
static int take_name(struct walk *walk, struct lookup *lookup)
{
	size_t length = 0;

	while (*walk->rest == '/')
		walk->rest++;
	for (; *walk->rest && *walk->rest != '/'; walk->rest++) {
		if (length == NAME_MAX)
			return -ENAMETOOLONG;
		lookup->name[length++] = *walk->rest;
	}
	if (length == 0)
		lookup->name[length++] = '.';
	lookup->name[length] = '\0';
	return 0;
}

static bool only_slashes(const char *path)
{
	while (*path == '/')
		path++;
	return !*path;
}

// Sets lookup->inode, which stays null if the directory lacks the name.
static int look_in_directory(struct lookup *lookup)
{
	struct inode *directory = lookup->directory;

	if (!S_ISDIR(directory->disk.mode))
		return -ENOTDIR;
	if (!inode_permits(directory, X_OK))
		return -EACCES;
	if (directory->disk.links == 0)
		return -ENOENT; // It has been removed, and its ".." may lead to something that is gone too.
	uint32_t number = directory_lookup(directory, lookup->name);
	FS_PROBE(lookup, directory, 0);
	if (!number)
		return 0;
	if (!(lookup->inode = inode_get(number)))
		return -ENFILE;
	path_remember(lookup->inode, directory, lookup->name);
	return 0;
}

static void start_at_root_if_absolute(struct walk *walk, struct lookup *lookup)
{
	if (*walk->rest != '/')
		return;
	if (lookup->directory)
		inode_put(lookup->directory);
	lookup->directory = inode_hold(root_inode);
}

// Afterwards lookup->inode is null and the target is next in the walk, or else it is what the link leads to.
static int follow_link(struct walk *walk, struct lookup *lookup)
{
	struct inode *link = lookup->inode;
	size_t length = link->disk.size;

	if (++walk->links_followed > SYMLINK_MAX)
		return -ELOOP;
	if (length > walk->rest - walk->buffer)
		return -ENAMETOOLONG;
	if (is_made_up(link)) {
		lookup->inode = procfs_follow(link);
		inode_put(link);
		return lookup->inode ? 0 : -ENOENT;
	}
	walk->rest -= length;
	inode_read(link, walk->rest, 0, length);
	inode_put(link);
	lookup->inode = NULL;
	start_at_root_if_absolute(walk, lookup);
	return 0;
}

static int walk_path(struct walk *walk, bool follow, struct lookup *lookup)
{
	for (;;) {
		int error;

		if ((error = take_name(walk, lookup)) || (error = look_in_directory(lookup)))
			return error;
		bool last = only_slashes(walk->rest);
		if (lookup->inode && S_ISLNK(lookup->inode->disk.mode) && (follow || !last)) {
			if ((error = follow_link(walk, lookup)))
				return error;
			if (!lookup->inode)
				continue;
		}
		if (last) {
			lookup->wants_directory = *walk->rest == '/';
			if (lookup->wants_directory && lookup->inode && !S_ISDIR(lookup->inode->disk.mode))
				return -ENOTDIR;
			return 0;
		}
		if (!lookup->inode)
			return -ENOENT;
		inode_put(lookup->directory);
		lookup->directory = lookup->inode;
		lookup->inode = NULL;
	}
}

// The inode that a descriptor or AT_FDCWD stands for, held.
static int inode_at(int at, struct inode **result)
{
	if (at != AT_FDCWD)
		return descriptor_inode(at, result);
	*result = cwd_hold();
	return 0;
}

// Succeeds if everything but the last name exists, and must then be matched by lookup_end. `follow` says what to do if
// the last name is a symbolic link.
int path_lookup(int at, const char *path, bool follow, struct lookup *lookup)
{
	struct walk walk;
	size_t size = strlen(path) + 1;
	int error = 0;

	if (!*path)
		return -ENOENT;
	walk.rest = memcpy(walk.buffer + sizeof(walk.buffer) - size, path, size);
	walk.links_followed = 0;
	CPU_COUNT(namei);
	lookup->directory = lookup->inode = NULL;
	start_at_root_if_absolute(&walk, lookup);
	if (!lookup->directory && (error = inode_at(at, &lookup->directory)))
		return error;
	if ((error = walk_path(&walk, follow, lookup)))
		lookup_end(lookup);
	return error;
}

void lookup_end(struct lookup *lookup)
{
	inode_put(lookup->directory);
	if (lookup->inode)
		inode_put(lookup->inode);
}

// For the calls that add or remove a name. If it succeeds, fs_lock is held until lookup_unlock.
int path_lookup_user(int at, uaddr_t address, struct lookup *lookup)
{
	char path[PATH_MAX];
	int error = path_from_user(path, address);

	if (error)
		return error;
	mutex_lock(&fs_lock);
	if ((error = path_lookup(at, path, false, lookup)))
		mutex_unlock(&fs_lock);
	return error;
}

void lookup_unlock(struct lookup *lookup)
{
	lookup_end(lookup);
	mutex_unlock(&fs_lock);
}

// /proc/self/fd/N and /dev/stdin stand for whatever that descriptor has open, if it has an inode.
static struct inode *behind_descriptor(struct inode *inode)
{
	struct file *file = is_descriptor_device(inode) ? descriptor_file(MINOR(inode->disk.device)) : NULL;

	return file && file->inode ? file->inode : inode;
}

// The inode that a path names, held. It heeds AT_SYMLINK_NOFOLLOW and AT_EMPTY_PATH.
int path_find(int at, const char *path, int at_flags, struct inode **result)
{
	struct lookup lookup;

	if (!*path)
		return at_flags & AT_EMPTY_PATH ? inode_at(at, result) : -ENOENT;
	bool follow = !(at_flags & AT_SYMLINK_NOFOLLOW) || path[strlen(path) - 1] == '/';
	mutex_lock(&fs_lock);
	int error = path_lookup(at, path, follow, &lookup);
	if (!error) {
		if (lookup.inode)
			*result = inode_hold(follow ? behind_descriptor(lookup.inode) : lookup.inode);
		else
			error = -ENOENT;
		lookup_end(&lookup);
	}
	mutex_unlock(&fs_lock);
	return error;
}

int path_find_user(int at, uaddr_t address, int at_flags, struct inode **result)
{
	char path[PATH_MAX];
	int error = path_from_user(path, address);

	return error ? error : path_find(at, path, at_flags, result);
}
