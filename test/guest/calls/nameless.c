// Files with no name, descriptors as paths, and statx.
#include "calls.h"

static char *path_of(int fd)
{
	static char path[32];

	sprintf(path, "/proc/self/fd/%d", fd);
	return path;
}

static void show_statx(int at, const char *path, int flags)
{
	struct statx x;
	struct stat s;

	SHOW(statx(at, path, flags, STATX_BASIC_STATS, &x));
	if (fstatat(at, path, &s, flags) < 0)
		return;
	printf("mode %o, %u links, %llu bytes, device %u:%u\n", x.stx_mode, x.stx_nlink, x.stx_size, x.stx_rdev_major,
	       x.stx_rdev_minor);
	SHOW((x.stx_mask & STATX_BASIC_STATS) == STATX_BASIC_STATS && x.stx_ino == s.st_ino && x.stx_uid == s.st_uid &&
	     x.stx_blocks == s.st_blocks && x.stx_mtime.tv_sec == s.st_mtim.tv_sec &&
	     x.stx_ctime.tv_nsec == s.st_ctim.tv_nsec);
}

static void body(void)
{
	char text[32] = "";

	int memory = memfd_create("shared", MFD_CLOEXEC);
	OPENS(memfd_create("bad", 0x1000));
	SHOW(fcntl(memory, F_GETFD) + ftruncate(memory, 10));
	IN_CHILD("writing to it", strcpy(mmap(NULL, 10, PROT_WRITE, MAP_SHARED, memory, 0), "child"));
	SHOW(read(memory, text, sizeof(text)));
	puts(text);
	SHOW(readlink(path_of(memory), text, 13));
	puts(text);

	OPENS(open(".", O_TMPFILE | O_RDONLY, 0600));
	OPENS(open("none", O_TMPFILE | O_RDWR, 0600));
	int temporary = open(".", O_TMPFILE | O_RDWR, 0666);
	write(temporary, "kept", 4);
	show_statx(temporary, "", AT_EMPTY_PATH);
	SHOW(linkat(AT_FDCWD, path_of(temporary), AT_FDCWD, "named", AT_SYMLINK_FOLLOW));
	close(temporary);
	symlink("named", "link");
	show_statx(AT_FDCWD, "link", 0);
	show_statx(AT_FDCWD, "link", AT_SYMLINK_NOFOLLOW);
	show_statx(AT_FDCWD, "/dev/null", 0);
	show_statx(AT_FDCWD, "none", 0);

	int handle = open("link", O_PATH | O_NOFOLLOW);
	show_statx(handle, "", AT_EMPTY_PATH);
	SHOW(readlinkat(handle, "", text, sizeof(text)));
	SHOW(read(open("named", O_PATH | O_RDWR | O_TRUNC), text, 1));
	SHOW(lchmod("named", 0600));
	SHOW(lchmod("link", 0600));
	show_statx(open(".", O_PATH), "named", 0);
}

int main(void)
{
	in_scratch_directory(body);
}
