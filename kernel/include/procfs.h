// /proc, which is read-only and made up as it is read. The disk has an empty directory of that name, to which the
// kernel adds these. Their inodes exist only in memory, and their numbers say what they are:
//
//	| 1 | pid, or 0 for /proc's own files: 19 bits | enum procfs_node: 12 bits |
#pragma once

#include "file.h"

enum procfs_node {
	// In /proc.
	PROCFS_PROCESSES,
	PROCFS_MEMINFO,
	PROCFS_MOUNTS,
	PROCFS_UPTIME,
	PROCFS_SYSTEM_STAT,
	PROCFS_CPUINFO,
	PROCFS_DIRECTORY, // /proc/PID itself.
	// In /proc/PID.
	PROCFS_STAT,
	PROCFS_CMDLINE,
	PROCFS_COMM,
	PROCFS_MAPS,
	PROCFS_EXE,
	PROCFS_CWD,
	PROCFS_FD,
	// In /proc/PID/fd, plus the descriptor.
	PROCFS_DESCRIPTOR,
};

#define PROCFS_TEXT_MAX 256 // In one part of a file.
#define PROCFS_BIT 0x80000000U
#define PROCFS_NUMBER(pid, node) (PROCFS_BIT | (pid) << 12 | (node))
#define PROCFS_PID(number) ((pid_t)((number) & ~PROCFS_BIT) >> 12)
#define PROCFS_NODE(number) ((number) & 0xfff)

extern uint32_t procfs_root; // The number of /proc on the disk.
extern const struct file_operations procfs_operations;

INLINE bool is_made_up(struct inode *inode)
{
	return inode->number & PROCFS_BIT;
}

// procfs.c. These need fs_lock.
struct disk_inode procfs_inode(uint32_t number);
bool procfs_next(struct inode *directory, off_t *offset, struct dirent64 *entry);
uint32_t procfs_lookup(struct inode *directory, const char *name);
struct inode *procfs_follow(struct inode *link);

// procfs_cpus.c
void procfs_count_tick(bool in_user_mode);
size_t procfs_stat_text(long part, char *text);
size_t procfs_cpuinfo_text(long cpu, char *text);
