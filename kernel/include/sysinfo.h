// The counters behind the sysinfo provider, under the names that illumos gives them. Each CPU has its own. A probe gets
// the increment, the counter's address and the CPU.
#pragma once

#include "sdt.h"
#include "types.h"

struct cpu_statistics {
	uint64_t cpu_ticks_idle, cpu_ticks_user, cpu_ticks_kernel; // What each tick of the clock interrupted.
	uint64_t pswitch, inv_swtch, idlethread;		   // Switches: all, by preemption, and to idle.
	uint64_t trap, xcalls;
	uint64_t nthreads, sysfork, sysvfork, sysexec, procovf; // The last counts forks for which there was no room.
	uint64_t sysread, syswrite, readch, writech;		// Calls, and bytes.
	uint64_t lread, lwrite, bread, bwrite, phread;		// Blocks: in the cache, on the disk, and past the cache.
	uint64_t namei, ufsiget;				// Paths walked, and inodes that were not in memory.
	uint64_t rawch, canch, outch;				// The terminal's bytes: typed, read in lines, and shown.
	uint64_t mutex_adenters, rw_rdfails, rw_wrfails;	// Locks that were not free.
};

#define CPU_COUNT_BY(name, amount) \
	do { \
		struct cpu *counting = this_cpu(); \
		DTRACE_PROBE3(sysinfo, name, uint64_t, amount, uint64_t *, &counting->statistics.name, struct cpu *, \
			      counting); \
		counting->statistics.name += (amount); \
	} while (0)

#define CPU_COUNT(name) CPU_COUNT_BY(name, 1)
