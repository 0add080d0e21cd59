// Extended attributes. The file system has none, and programs such as ls and cp know what to do when it says so.
#include "file.h"
#include "syscall.h"

static long refuse_path(uaddr_t path, int flags)
{
	struct inode *inode;
	int error = path_find_user(AT_FDCWD, path, flags, &inode);

	if (error)
		return error;
	inode_release(inode);
	return -EOPNOTSUPP;
}

long sys_xattr(uaddr_t path)
{
	return refuse_path(path, 0);
}

long sys_lxattr(uaddr_t path)
{
	return refuse_path(path, AT_SYMLINK_NOFOLLOW);
}

long sys_fxattr(int fd)
{
	return descriptor_file(fd) ? -EOPNOTSUPP : -EBADF;
}
