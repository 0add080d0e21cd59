// On sparc64 the C library makes some socket calls by way of this one, with their arguments in an array.
#include "syscall.h"
#include "vm.h"

static const struct {
	short number, argument_count;
} calls[] = {
	[1] = { SYS_socket, 3 },      [2] = { SYS_bind, 3 },        [3] = { SYS_connect, 3 },
	[4] = { SYS_listen, 2 },      [5] = { SYS_accept, 3 },      [6] = { SYS_getsockname, 3 },
	[7] = { SYS_getpeername, 3 }, [8] = { SYS_socketpair, 4 },  [9] = { SYS_sendto, 4 },
	[10] = { SYS_recvfrom, 4 },   [11] = { SYS_sendto, 6 },     [12] = { SYS_recvfrom, 6 },
	[13] = { SYS_shutdown, 2 },   [14] = { SYS_setsockopt, 5 }, [15] = { SYS_getsockopt, 5 },
	[16] = { SYS_sendmsg, 3 },    [17] = { SYS_recvmsg, 3 },    [18] = { SYS_accept4, 4 },
	[20] = { SYS_sendmmsg, 4 },
};

long sys_socketcall(int which, uaddr_t arguments)
{
	long a[6] = { 0 };

	if (which < 0 || which >= LENGTH(calls) || !calls[which].number)
		return -EINVAL;
	if (copy_from_user(a, arguments, calls[which].argument_count * sizeof(long)))
		return -EFAULT;
	struct syscall *syscall = &syscalls[calls[which].number];
	for (int i = 0; i < 6; i++)
		a[i] = syscall->int_arguments & 1 << i ? (int)a[i] : a[i];
	return syscall->handler(a[0], a[1], a[2], a[3], a[4], a[5]);
}
