// The calls that ask about a file.
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "procfs.h"
#include "syscall.h"
#include "vm.h"

#define DISK_DEVICE (MAJOR_DISK << 8)
#define STATX_BASIC_STATS 0x7ff

struct statx_time {
	long seconds;
	uint32_t nanoseconds;
};

struct statx {
	uint32_t mask, blksize;
	uint64_t attributes;
	uint32_t nlink, uid, gid;
	uint16_t mode;
	uint64_t ino, size, blocks, attributes_mask;
	struct statx_time atime, btime, ctime, mtime;
	uint32_t rdev_major, rdev_minor, dev_major, dev_minor;
	uint64_t spare[14];
};

static void describe_inode(struct inode *inode, struct stat *status)
{
	struct disk_inode *disk = &inode->disk;

	status->st_dev = DISK_DEVICE;
	status->st_ino = inode->number;
	status->st_nlink = disk->links;
	status->st_mode = disk->mode;
	status->st_uid = disk->uid;
	status->st_gid = disk->gid;
	status->st_rdev = disk->device;
	status->st_size = disk->size;
	status->st_blksize = BLOCK_SIZE;
	status->st_blocks = disk->block_count * (BLOCK_SIZE / SECTOR_SIZE);
	status->st_atim = to_timespec(disk->atime);
	status->st_mtim = to_timespec(disk->mtime);
	status->st_ctim = to_timespec(disk->ctime);
	FS_PROBE(getattr, inode, 0);
}

static int describe_descriptor(int fd, struct stat *status)
{
	struct file *file = descriptor_file(fd);

	if (!file)
		return -EBADF;
	if (file->inode && file->operations != &link_operations) {
		describe_inode(file->inode, status);
		return 0;
	}
	// A stream from the host is a pipe too, as far as a program can tell.
	status->st_ino = file->operations == &link_operations ? file->port + 1UL : kernel_to_physical(file->waitq);
	status->st_nlink = 1;
	status->st_mode = file->socket ? S_IFSOCK | 0777 : file->object ? 0600 : S_IFIFO | 0600;
	status->st_blksize = PAGE_SIZE;
	return 0;
}

static int describe_path(int at, uaddr_t user_path, int flags, struct stat *status)
{
	char path[PATH_MAX];
	struct inode *inode;
	int error = path_from_user(path, user_path);

	if (error)
		return error;
	if (!*path && flags & AT_EMPTY_PATH && at != AT_FDCWD)
		return describe_descriptor(at, status);
	if ((error = path_find(at, path, flags, &inode)))
		return error;
	describe_inode(inode, status);
	inode_release(inode);
	return 0;
}

long sys_fstat(int fd, uaddr_t result)
{
	struct stat status = { 0 };
	int error = describe_descriptor(fd, &status);

	return error ? error : copy_to_user(result, &status, sizeof(status));
}

long sys_newfstatat(int at, uaddr_t path, uaddr_t result, int flags)
{
	struct stat status = { 0 };
	int error = describe_path(at, path, flags, &status);

	return error ? error : copy_to_user(result, &status, sizeof(status));
}

// It says what stat does, whatever is wanted. The disk keeps no time of birth.
long sys_statx(int at, uaddr_t path, int flags, int wanted, uaddr_t result)
{
	struct stat status = { 0 };
	int error = wanted < 0 ? -EINVAL : describe_path(at, path, flags, &status);
	struct statx extended = {
		.mask = STATX_BASIC_STATS,
		.blksize = status.st_blksize,
		.nlink = status.st_nlink,
		.uid = status.st_uid,
		.gid = status.st_gid,
		.mode = status.st_mode,
		.ino = status.st_ino,
		.size = status.st_size,
		.blocks = status.st_blocks,
		.atime = { status.st_atim.tv_sec, status.st_atim.tv_nsec },
		.ctime = { status.st_ctim.tv_sec, status.st_ctim.tv_nsec },
		.mtime = { status.st_mtim.tv_sec, status.st_mtim.tv_nsec },
		.rdev_major = MAJOR(status.st_rdev),
		.rdev_minor = MINOR(status.st_rdev),
		.dev_major = MAJOR(status.st_dev),
	};

	return error ? error : copy_to_user(result, &extended, sizeof(extended));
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
	FS_PROBE(access, inode, 0);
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
	if (is_made_up(link) && is_descriptor_device(link)) {
		struct file *file = descriptor_file(MINOR(link->disk.device));
		return file ? (long)string_copy(target, file->path, PATH_MAX) : -ENOENT;
	}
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
	int how = AT_SYMLINK_NOFOLLOW | (at == AT_FDCWD ? 0 : AT_EMPTY_PATH);
	int error = size <= 0 ? -EINVAL : path_find_user(at, path, how, &inode);

	if (error)
		return error;
	mutex_lock(&fs_lock);
	long length = read_link(inode, target);
	FS_PROBE(readlink, inode, 0);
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
