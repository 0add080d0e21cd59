// The names in /proc. procfs_text.c has the files' contents.
#include "procfs.h"
#include "kernel.h"
#include "proc.h"

#define READ_ONLY (S_IFREG | 0444)

uint32_t procfs_root;

static const struct {
	const char *name;
	mode_t mode;
} nodes[] = {
	[PROCFS_PROCESSES] = { "processes", READ_ONLY },
	[PROCFS_MEMINFO] = { "meminfo", READ_ONLY },
	[PROCFS_MOUNTS] = { "mounts", READ_ONLY },
	[PROCFS_UPTIME] = { "uptime", READ_ONLY },
	[PROCFS_SYSTEM_STAT] = { "stat", READ_ONLY },
	[PROCFS_CPUINFO] = { "cpuinfo", READ_ONLY },
	[PROCFS_DIRECTORY] = { "self", S_IFDIR | 0555 },
	[PROCFS_STAT] = { "stat", READ_ONLY },
	[PROCFS_CMDLINE] = { "cmdline", READ_ONLY },
	[PROCFS_COMM] = { "comm", READ_ONLY },
	[PROCFS_MAPS] = { "maps", READ_ONLY },
	[PROCFS_EXE] = { "exe", S_IFLNK | 0777 },
	[PROCFS_CWD] = { "cwd", S_IFLNK | 0777 },
	[PROCFS_FD] = { "fd", S_IFDIR | 0555 },
};

struct disk_inode procfs_inode(uint32_t number)
{
	int node = PROCFS_NODE(number);

	if (node < PROCFS_DESCRIPTOR)
		return (struct disk_inode){ .mode = nodes[node].mode, .links = 1 };
	uint32_t device = MAJOR_DESCRIPTOR << 8 | (node - PROCFS_DESCRIPTOR);
	return (struct disk_inode){ .mode = S_IFCHR | 0666, .links = 1, .device = device };
}

// Each of the next three fills in the name at a position in a directory, and returns its inode number: 0 if the
// position is empty, and END after the last.
#define END UINT32_MAX

static uint32_t root_entry(long position, char *name)
{
	if (position <= PROCFS_DIRECTORY) {
		string_copy(name, nodes[position].name, NAME_MAX);
		return PROCFS_NUMBER(position == PROCFS_DIRECTORY ? this_proc()->pid : 0, position);
	}
	struct proc *proc = &procs[MIN(position - PROCFS_DIRECTORY, NPROC)];
	if (proc >= procs_end)
		return END;
	format(name, NAME_MAX, "%d", proc->pid);
	return proc->state >= PROC_ALIVE ? PROCFS_NUMBER(proc->pid, PROCFS_DIRECTORY) : 0;
}

static uint32_t process_entry(pid_t pid, long position, char *name)
{
	if (position > PROCFS_FD - PROCFS_STAT)
		return END;
	string_copy(name, nodes[PROCFS_STAT + position].name, NAME_MAX);
	return PROCFS_NUMBER(pid, PROCFS_STAT + position);
}

// Opening one of these duplicates a descriptor, so a process sees only its own.
static uint32_t descriptor_entry(pid_t pid, long position, char *name)
{
	if (pid != this_proc()->pid || position >= NOFILE)
		return END;
	if (!descriptor_is_open(position))
		return 0;
	format(name, NAME_MAX, "%ld", position);
	return PROCFS_NUMBER(pid, PROCFS_DESCRIPTOR + position);
}

static uint32_t entry_at(uint32_t directory, long position, char *name)
{
	pid_t pid = PROCFS_PID(directory);
	bool lists_descriptors = PROCFS_NODE(directory) == PROCFS_FD;

	if (directory == procfs_root)
		return root_entry(position, name);
	if (position >= 2)
		return (lists_descriptors ? descriptor_entry : process_entry)(pid, position - 2, name);
	string_copy(name, position == 0 ? "." : "..", NAME_MAX);
	if (position == 0)
		return directory;
	return lists_descriptors ? PROCFS_NUMBER(pid, PROCFS_DIRECTORY) : procfs_root;
}

// Like directory_next, for the offsets past whatever the directory has on the disk.
bool procfs_next(struct inode *directory, off_t *offset, struct dirent64 *entry)
{
	if (directory->number != procfs_root && !is_made_up(directory))
		return false;
	for (off_t at = MAX(*offset, directory->disk.size);; at++) {
		entry->d_ino = entry_at(directory->number, at - directory->disk.size, entry->d_name);
		if (entry->d_ino == END)
			return false;
		if (entry->d_ino) {
			entry->d_type = 0; // Unknown: a program that cares calls stat.
			entry->d_off = *offset = at + 1;
			entry->d_reclen = DIRENT_SIZE(strlen(entry->d_name));
			return true;
		}
	}
}

uint32_t procfs_lookup(struct inode *directory, const char *name)
{
	struct dirent64 entry;

	for (off_t offset = 0; procfs_next(directory, &offset, &entry);) {
		if (strcmp(entry.d_name, name) == 0)
			return entry.d_ino;
	}
	return 0;
}

// The inode that exe or cwd leads to, held, even if it has lost its name. Null if the process has none any more.
struct inode *procfs_follow(struct inode *link)
{
	spin_lock(&proc_lock);
	struct proc *proc = proc_find(PROCFS_PID(link->number));
	struct inode *target = !proc ? NULL : PROCFS_NODE(link->number) == PROCFS_EXE ? proc->executable : proc->cwd;
	if (target)
		inode_hold(target);
	spin_unlock(&proc_lock);
	return target;
}
