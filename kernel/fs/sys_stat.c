// The calls that ask about a file.
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "syscall.h"
#include "vm.h"

#define DISK_DEVICE (MAJOR_DISK << 8)

static int stat_inode(struct inode *inode, uaddr_t result)
{
	struct disk_inode *disk = &inode->disk;
	struct stat status = {
		.st_dev = DISK_DEVICE,
		.st_ino = inode->number,
		.st_nlink = disk->links,
		.st_mode = disk->mode,
		.st_uid = disk->uid,
		.st_gid = disk->gid,
		.st_rdev = disk->device,
		.st_size = disk->size,
		.st_blksize = BLOCK_SIZE,
		.st_blocks = disk->block_count * (BLOCK_SIZE / SECTOR_SIZE),
		.st_atim = to_timespec(disk->atime),
		.st_mtim = to_timespec(disk->mtime),
		.st_ctim = to_timespec(disk->ctime),
	};

	return copy_to_user(result, &status, sizeof(status));
}

long sys_fstat(int fd, uaddr_t result)
{
	struct file *file = descriptor_file(fd);

	if (!file)
		return -EBADF;
	if (file->inode && file->operations != &link_operations)
		return stat_inode(file->inode, result);

	// A stream from the host is a pipe too, as far as a program can tell.
	struct stat status = {
		.st_ino = file->pipe ? kernel_to_physical(file->pipe) : file->port + 1UL,
		.st_nlink = 1,
		.st_mode = S_IFIFO | 0600,
		.st_blksize = PAGE_SIZE,
	};
	return copy_to_user(result, &status, sizeof(status));
}

long sys_newfstatat(int at, uaddr_t user_path, uaddr_t result, int flags)
{
	char path[PATH_MAX];
	struct inode *inode;
	int error = path_from_user(path, user_path);

	if (error)
		return error;
	if (!*path && flags & AT_EMPTY_PATH && at != AT_FDCWD)
		return sys_fstat(at, result);
	if ((error = path_find(at, path, flags, &inode)))
		return error;
	error = stat_inode(inode, result);
	inode_release(inode);
	return error;
}

long sys_stat(uaddr_t path, uaddr_t result)
{
	return sys_newfstatat(AT_FDCWD, path, result, 0);
}

long sys_lstat(uaddr_t path, uaddr_t result)
{
	return sys_newfstatat(AT_FDCWD, path, result, AT_SYMLINK_NOFOLLOW);
}

long sys_faccessat2(int at, uaddr_t path, int access, int flags)
{
	struct inode *inode;
	int error = access & ~(R_OK | W_OK | X_OK) ? -EINVAL : path_find_user(at, path, flags, &inode);

	if (error)
		return error;
	error = inode_permits(inode, access) ? 0 : -EACCES;
	inode_release(inode);
	return error;
}

long sys_faccessat(int at, uaddr_t path, int access)
{
	return sys_faccessat2(at, path, access, 0);
}

long sys_access(uaddr_t path, int access)
{
	return sys_faccessat2(AT_FDCWD, path, access, 0);
}

// Needs fs_lock.
static long read_link(struct inode *link, char target[PATH_MAX])
{
	if (!S_ISLNK(link->disk.mode))
		return -EINVAL;
	if (!is_made_up(link))
		return inode_read(link, target, 0, PATH_MAX);
	struct inode *inode = procfs_follow(link);
	if (!inode)
		return -ENOENT;
	long length = string_copy(target, inode->path, PATH_MAX);
	inode_put(inode);
	return length;
}

long sys_readlinkat(int at, uaddr_t path, uaddr_t buffer, int size)
{
	char target[PATH_MAX];
	struct inode *inode;
	int error = size <= 0 ? -EINVAL : path_find_user(at, path, AT_SYMLINK_NOFOLLOW, &inode);

	if (error)
		return error;
	mutex_lock(&fs_lock);
	long length = read_link(inode, target);
	inode_put(inode);
	mutex_unlock(&fs_lock);
	if (length < 0)
		return length;
	length = MIN(length, size);
	return copy_to_user(buffer, target, length) ? -EFAULT : length;
}

long sys_readlink(uaddr_t path, uaddr_t buffer, int size)
{
	return sys_readlinkat(AT_FDCWD, path, buffer, size);
}

struct statfs {
	long f_type, f_bsize, f_blocks, f_bfree, f_bavail, f_files, f_ffree;
	long f_fsid, f_namelen, f_frsize, f_flags, f_spare[4];
};

static int statfs_to_user(uaddr_t result)
{
	struct statfs status = {
		.f_type = FS_MAGIC,
		.f_bsize = BLOCK_SIZE,
		.f_blocks = superblock.blocks,
		.f_bfree = superblock.free_blocks,
		.f_bavail = superblock.free_blocks,
		.f_files = superblock.inodes,
		.f_ffree = superblock.free_inodes,
		.f_namelen = NAME_MAX,
		.f_frsize = BLOCK_SIZE,
	};

	return copy_to_user(result, &status, sizeof(status));
}

long sys_statfs(uaddr_t path, uaddr_t result)
{
	int error = sys_access(path, 0);

	return error ? error : statfs_to_user(result);
}

long sys_fstatfs(int fd, uaddr_t result)
{
	return descriptor_file(fd) ? statfs_to_user(result) : -EBADF;
}
