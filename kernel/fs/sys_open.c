// Opening files, and the calls about directories that change no names.
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "syscall.h"
#include "vm.h"

#define OPENING_FLAGS (O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC) // An open file does not keep these.
#define PATH_FLAGS (O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)          // With O_PATH, any other is ignored.

#define MFD_CLOEXEC 1
#define MFD_ALLOW_SEALING 2
#define MEMFD_NAME_SIZE 250

static const struct file_operations no_operations;

static const struct file_operations *operations_for(struct inode *inode)
{
	if (S_ISREG(inode->disk.mode))
		return is_made_up(inode) ? &procfs_operations : &regular_operations;
	if (S_ISDIR(inode->disk.mode))
		return &directory_operations;
	if (S_ISFIFO(inode->disk.mode))
		return &pipe_operations;
	switch (MAJOR(inode->disk.device)) {
	case MAJOR_MEMORY:
		return &memory_operations;
	case MAJOR_CONSOLE:
		return &console_operations;
	case MAJOR_DISK:
		return &disk_operations;
	case MAJOR_LINK:
		return &link_operations;
	case MAJOR_DTRACE:
		return &dtrace_operations;
	default:
		return NULL;
	}
}

static int check_open(struct inode *inode, int flags)
{
	mode_t mode = inode->disk.mode;
	bool writes = (flags & O_ACCMODE) != O_RDONLY || flags & O_TRUNC;
	bool reads = (flags & O_ACCMODE) != O_WRONLY;

	if (flags & O_CREAT && flags & O_EXCL)
		return -EEXIST;
	if (flags & O_DIRECTORY && !S_ISDIR(mode))
		return -ENOTDIR;
	if (flags & O_PATH)
		return 0;
	if (S_ISLNK(mode))
		return -ELOOP;
	if (S_ISDIR(mode) && (writes || flags & O_CREAT))
		return -EISDIR;
	if (!inode_permits(inode, (reads ? R_OK : 0) | (writes ? W_OK : 0)))
		return -EACCES;
	return writes && inode->executions > 0 ? -ETXTBSY : 0;
}

static int find_or_create(int at, const char *path, int flags, mode_t mode, struct inode **result)
{
	bool follow = !(flags & O_NOFOLLOW) && !(flags & O_CREAT && flags & O_EXCL);
	struct lookup lookup;

	mutex_lock(&fs_lock);
	int error = path_lookup(at, path, follow, &lookup);
	if (error) {
		mutex_unlock(&fs_lock);
		return error;
	}
	if (lookup.inode)
		error = check_open(lookup.inode, flags);
	else if (!(flags & O_CREAT))
		error = -ENOENT;
	else
		error = lookup.wants_directory ? -EISDIR : name_create(&lookup, S_IFREG | (mode & 07777));
	if (!error)
		*result = inode_hold(lookup.inode);
	lookup_unlock(&lookup);
	return error;
}

static int open_inode(struct inode *inode, int flags, struct file **result)
{
	if (is_descriptor_device(inode)) {
		*result = descriptor_hold(MINOR(inode->disk.device));
		return *result ? 0 : -ENOENT;
	}

	const struct file_operations *operations = flags & O_PATH ? &no_operations : operations_for(inode);
	if (!operations)
		return -ENXIO;
	struct file *file = file_alloc(operations, (flags & ~OPENING_FLAGS) | O_LARGEFILE, inode->path);
	if (!file)
		return -ENOMEM;
	file->inode = inode_hold(inode);
	int error = operations->open ? operations->open(file) : 0;
	if (!error && flags & O_TRUNC && S_ISREG(inode->disk.mode))
		error = inode_resize(inode, 0);
	FS_PROBE(open, inode, 0);
	if (error)
		file_release(file);
	*result = file;
	return error;
}

// A file with no name. It lasts until it is closed, unless linkat gives it one.
static int create_nameless(const char *label, mode_t mode, struct inode **result)
{
	mutex_lock(&fs_lock);
	int error = inode_create(S_IFREG | mode, result);
	if (!error)
		string_copy((*result)->path, label, PATH_KEPT);
	mutex_unlock(&fs_lock);
	return error;
}

static int create_temporary(int at, const char *path, int flags, mode_t mode, struct inode **result)
{
	struct inode *directory;

	if (!(flags & O_DIRECTORY) || flags & O_CREAT || (flags & O_ACCMODE) == O_RDONLY)
		return -EINVAL;
	int error = path_find(at, path, 0, &directory);
	if (error)
		return error;
	error = !S_ISDIR(directory->disk.mode) ? -ENOTDIR : inode_permits(directory, W_OK | X_OK) ? 0 : -EACCES;
	inode_release(directory);
	return error ? error : create_nameless("/tmpfile", mode & 07777 & ~this_proc()->umask, result);
}

// Takes over the caller's reference.
static int open_descriptor(struct inode *inode, int flags)
{
	struct file *file;
	int error = open_inode(inode, flags, &file);

	inode_release(inode);
	return error ? error : descriptor_install(file, 0, flags & O_CLOEXEC);
}

// It is a file like any other. The cache keeps it in memory for as long as there is room.
long sys_memfd_create(uaddr_t name, int flags)
{
	char label[PATH_KEPT + 1] = "/memfd:";
	struct inode *inode;
	long length = copy_string_from_user(label + strlen(label), name, MEMFD_NAME_SIZE);

	if (length < 0 || flags & ~(MFD_CLOEXEC | MFD_ALLOW_SEALING))
		return length == -EFAULT ? -EFAULT : -EINVAL;
	int error = create_nameless(label, 0777, &inode);
	return error ? error : open_descriptor(inode, O_RDWR | (flags & MFD_CLOEXEC ? O_CLOEXEC : 0));
}

int file_open(int at, const char *path, int flags, mode_t mode)
{
	struct inode *inode;

	if (flags & O_PATH)
		flags &= PATH_FLAGS;
	// Ask before anything is created or truncated.
	if (descriptor_find_free(0) < 0)
		return -EMFILE;
	int error = (flags & O_TMPFILE_BIT ? create_temporary : find_or_create)(at, path, flags, mode, &inode);
	return error ? error : open_descriptor(inode, flags);
}

long sys_openat(int at, uaddr_t user_path, int flags, int mode)
{
	char path[PATH_MAX];
	int error = path_from_user(path, user_path);

	return error ? error : file_open(at, path, flags, mode);
}

long sys_open(uaddr_t path, int flags, int mode)
{
	return sys_openat(AT_FDCWD, path, flags, mode);
}

long sys_creat(uaddr_t path, int mode)
{
	return sys_openat(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}

long sys_umask(int mask)
{
	return __atomic_exchange_n(&this_proc()->umask, mask & 0777, __ATOMIC_SEQ_CST);
}

// Takes over the caller's reference.
static int change_directory(struct inode *inode)
{
	int error = !S_ISDIR(inode->disk.mode) ? -ENOTDIR : !inode_permits(inode, X_OK) ? -EACCES : 0;
	struct proc *proc = this_proc();

	spin_lock(&proc->files_lock);
	struct inode *unwanted = error ? inode : proc->cwd;
	if (!error)
		proc->cwd = inode;
	spin_unlock(&proc->files_lock);
	// This takes fs_lock, so whoever has that may use the old directory without a hold.
	inode_release(unwanted);
	return error;
}

long sys_chdir(uaddr_t path)
{
	struct inode *inode;
	int error = path_find_user(AT_FDCWD, path, 0, &inode);

	return error ? error : change_directory(inode);
}

long sys_fchdir(int fd)
{
	struct inode *inode;
	int error = descriptor_inode(fd, &inode);

	return error ? error : change_directory(inode);
}

// Builds a directory's path backwards from *start, by asking each parent what it calls its child. Needs fs_lock.
static int spell_path(struct inode *directory, char *limit, char **start)
{
	struct dirent64 entry;

	if (directory->disk.links == 0)
		return -ENOENT;
	for (uint32_t child = directory->number, above = directory_lookup(directory, ".."); child != ROOT_INODE;) {
		struct inode *parent = inode_get(above);
		if (!parent)
			return -ENFILE;
		for (off_t offset = 0; directory_next(parent, &offset, &entry) && entry.d_ino != child;)
			continue;
		child = above;
		above = directory_lookup(parent, "..");
		inode_put(parent);

		size_t length = strlen(entry.d_name);
		if (length + 1 > *start - limit)
			return -ENAMETOOLONG;
		*start = memcpy(*start - length, entry.d_name, length);
		*--*start = '/';
	}
	return 0;
}

long sys_getcwd(uaddr_t buffer, size_t size)
{
	char path[PATH_MAX];
	char *start = &path[PATH_MAX - 1];

	*start = '\0';
	mutex_lock(&fs_lock);
	int error = spell_path(this_proc()->cwd, path, &start);
	mutex_unlock(&fs_lock);
	if (error)
		return error;
	if (!*start)
		*--start = '/';
	long length = path + PATH_MAX - start;
	return length > size ? -ERANGE : copy_to_user(buffer, start, length) ? -EFAULT : length;
}

long sys_getdents64(int fd, uaddr_t buffer, int size)
{
	struct file *file = descriptor_file(fd);
	struct dirent64 entry = { 0 };
	long done = 0;

	if (!file)
		return -EBADF;
	if (file->operations != &directory_operations)
		return -ENOTDIR;
	for (;;) {
		off_t offset = file->offset;

		mutex_lock(&fs_lock);
		bool found = directory_next(file->inode, &offset, &entry);
		mutex_unlock(&fs_lock);
		if (!found || done + entry.d_reclen > size) {
			FS_PROBE(readdir, file->inode, done);
			return done_or(done, found ? -EINVAL : 0);
		}
		if (copy_to_user(buffer + done, &entry, entry.d_reclen))
			return done_or(done, -EFAULT);
		done += entry.d_reclen;
		file->offset = offset;
	}
}
