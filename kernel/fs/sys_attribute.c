// The calls that change a file's mode, owner, times or size.
#include "file.h"
#include "proc.h"
#include "procfs.h"
#include "syscall.h"
#include "vm.h"

#define UNCHANGED (-1)

struct attributes {
	int mode, uid, gid;
	nsec_t atime, mtime;
};

static const struct attributes no_change = { UNCHANGED, UNCHANGED, UNCHANGED, UNCHANGED, UNCHANGED };

static bool may_change(struct disk_inode *disk, const struct attributes *change)
{
	struct proc *proc = this_proc();

	return proc->uid == 0 || (proc->uid == disk->uid && (change->uid == UNCHANGED || change->uid == disk->uid) &&
				  (change->gid == UNCHANGED || change->gid == proc->gid));
}

// With a null path, `at` is the file itself.
static long change_attributes(int at, const uaddr_t *path, int flags, const struct attributes *change)
{
	struct inode *inode;
	int error = path ? path_find_user(at, *path, flags, &inode) : descriptor_inode(at, &inode);

	if (error)
		return error;
	struct disk_inode *disk = &inode->disk;
	mutex_lock(&fs_lock);
	if (!is_made_up(inode) && may_change(disk, change)) {
		disk->mode = change->mode == UNCHANGED ? disk->mode : (disk->mode & S_IFMT) | change->mode;
		disk->uid = change->uid == UNCHANGED ? disk->uid : change->uid;
		disk->gid = change->gid == UNCHANGED ? disk->gid : change->gid;
		disk->atime = change->atime == UNCHANGED ? disk->atime : change->atime;
		disk->mtime = change->mtime == UNCHANGED ? disk->mtime : change->mtime;
		inode_changed(inode);
	} else {
		error = -EPERM;
	}
	FS_PROBE(setattr, inode, 0);
	inode_put(inode);
	mutex_unlock(&fs_lock);
	return error;
}

static long change_mode(int at, const uaddr_t *path, int mode)
{
	struct attributes change = no_change;

	change.mode = mode & 07777;
	return change_attributes(at, path, 0, &change);
}

static long change_owner(int at, const uaddr_t *path, int uid, int gid, int flags)
{
	struct attributes change = no_change;

	change.uid = uid;
	change.gid = gid;
	return change_attributes(at, path, flags, &change);
}

long sys_chmod(uaddr_t path, int mode)
{
	return change_mode(AT_FDCWD, &path, mode);
}

long sys_fchmod(int fd, int mode)
{
	return change_mode(fd, NULL, mode);
}

long sys_fchmodat(int at, uaddr_t path, int mode)
{
	return change_mode(at, &path, mode);
}

long sys_chown(uaddr_t path, int uid, int gid)
{
	return change_owner(AT_FDCWD, &path, uid, gid, 0);
}

long sys_lchown(uaddr_t path, int uid, int gid)
{
	return change_owner(AT_FDCWD, &path, uid, gid, AT_SYMLINK_NOFOLLOW);
}

long sys_fchown(int fd, int uid, int gid)
{
	return change_owner(fd, NULL, uid, gid, 0);
}

long sys_fchownat(int at, uaddr_t path, int uid, int gid, int flags)
{
	return change_owner(at, &path, uid, gid, flags);
}

static int choose_time(struct timespec wanted, nsec_t *result)
{
	if (wanted.tv_nsec == UTIME_NOW)
		*result = boot_time + clock_now();
	else if (wanted.tv_nsec != UTIME_OMIT)
		return from_timespec(wanted, result);
	return 0;
}

long sys_utimensat(int at, uaddr_t path, uaddr_t user_times, int flags)
{
	struct timespec times[2] = { { 0, UTIME_NOW }, { 0, UTIME_NOW } };
	struct attributes change = no_change;

	if (user_times && copy_from_user(times, user_times, sizeof(times)))
		return -EFAULT;
	if (choose_time(times[0], &change.atime) || choose_time(times[1], &change.mtime))
		return -EINVAL;
	return change_attributes(at, path ? &path : NULL, flags, &change);
}

long sys_truncate(uaddr_t path, off_t size)
{
	struct inode *inode;
	int error = path_find_user(AT_FDCWD, path, 0, &inode);

	if (error)
		return error;
	error = inode_permits(inode, W_OK) ? inode_resize(inode, size) : -EACCES;
	inode_release(inode);
	return error;
}

long sys_ftruncate(int fd, off_t size)
{
	struct file *file = descriptor_file(fd);

	if (!file)
		return -EBADF;
	return file->inode && file_writable(file) ? inode_resize(file->inode, size) : -EINVAL;
}
