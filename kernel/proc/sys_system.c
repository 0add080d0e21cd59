// Calls about the system as a whole.
#include "devices.h"
#include "file.h"
#include "kernel.h"
#include "proc.h"
#include "syscall.h"
#include "vm.h"

long sys_uname(uaddr_t result)
{
	// It says Linux, and a recent one, because C libraries check before they run.
	static const char names[6][65] = { "Linux", "dtlab", "5.10.0-dtlab", "dtlab", MACHINE_NAME, DOMAIN_NAME };

	return copy_to_user(result, names, sizeof(names));
}

struct sysinfo {
	long uptime;
	unsigned long loads[3];
	unsigned long totalram, freeram, sharedram, bufferram, totalswap, freeswap;
	unsigned short procs;
	unsigned long totalhigh, freehigh;
	unsigned int mem_unit;
};

long sys_sysinfo(uaddr_t result)
{
	struct sysinfo info = {
		.uptime = clock_now() / NSEC_PER_SEC,
		.totalram = max_pfn * PAGE_SIZE,
		.freeram = free_pages * PAGE_SIZE,
		.bufferram = cached_pages * PAGE_SIZE,
		.mem_unit = 1,
	};

	spin_lock(&proc_lock);
	FOR_EACH_PROC(proc)
		info.procs++;
	spin_unlock(&proc_lock);
	return copy_to_user(result, &info, sizeof(info));
}

#define SYSLOG_READ_ALL 3
#define SYSLOG_BUFFER_SIZE 10

long sys_syslog(int action, uaddr_t buffer, int size)
{
	if (action == SYSLOG_BUFFER_SIZE)
		return KERNEL_LOG_SIZE;
	if (action != SYSLOG_READ_ALL || size < 0)
		return -EINVAL;
	long length = MIN(kernel_log_length, (size_t)size);
	return copy_to_user(buffer, kernel_log, length) ? -EFAULT : length;
}

void power_off(void)
{
	fs_sync();
	for (;;)
		device_write(SYSTEM_POWER, POWER_OFF);
}

long sys_reboot(int magic1, int magic2, int command)
{
	if (this_proc()->uid != 0)
		return -EPERM;
	if (magic1 != (int)REBOOT_MAGIC1 || magic2 != REBOOT_MAGIC2)
		return -EINVAL;
	if (command != REBOOT_POWER_OFF && command != (int)REBOOT_HALT && command != REBOOT_RESTART)
		return -EINVAL;
	power_off();
}
