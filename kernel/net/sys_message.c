// The calls that send and receive. Each fills in a struct transfer.
#include "socket.h"
#include "syscall.h"
#include "vm.h"

#define SCM_RIGHTS 1

struct msghdr {
	uaddr_t msg_name;
	int msg_namelen;
	uaddr_t msg_iov;
	size_t msg_iovlen;
	uaddr_t msg_control;
	size_t msg_controllen;
	int msg_flags;
};

struct cmsghdr {
	size_t cmsg_len; // With this header.
	int cmsg_level, cmsg_type;
};

struct mmsghdr {
	struct msghdr msg_hdr;
	unsigned int msg_len;
};

INLINE struct user_buffers one_buffer(uaddr_t buffer, size_t length)
{
	return (struct user_buffers){ .left = MIN(length, TRANSFER_MAX), .piece = { buffer, length } };
}

// For read, write, readv and writev. Passed files that the reader has no way to take are closed.
static long plain_transfer(struct file *file, struct user_buffers buffers, bool writing)
{
	struct transfer transfer = { .buffers = buffers };

	if (!writing && buffers.left == 0)
		return 0;
	long result = (writing ? socket_send : socket_receive)(file, &transfer);
	passed_release(&transfer.passed);
	return result;
}

long socket_transfer(struct file *file, uaddr_t buffer, size_t length, bool writing)
{
	return plain_transfer(file, one_buffer(buffer, length), writing);
}

long socket_transfer_vector(struct file *file, uaddr_t vector, int count, bool writing)
{
	struct user_buffers buffers;
	int error = buffers_from_vector(&buffers, vector, count);

	return error ? error : plain_transfer(file, buffers, writing);
}

long sys_sendto(int fd, uaddr_t buffer, size_t length, int flags, uaddr_t address, int address_length)
{
	struct transfer transfer = { .buffers = one_buffer(buffer, length), .flags = flags };
	struct file *file;
	int error = socket_of(fd, &file);

	if (!error && address && address_length)
		error = address_from_user(&transfer.address, address, address_length);
	return error ? error : socket_send(file, &transfer);
}

long sys_recvfrom(int fd, uaddr_t buffer, size_t length, int flags, uaddr_t address, uaddr_t address_length)
{
	struct transfer transfer = { .buffers = one_buffer(buffer, length), .flags = flags };
	struct file *file;
	int error = socket_of(fd, &file);

	if (error)
		return error;
	long result = socket_receive(file, &transfer);
	passed_release(&transfer.passed);
	if (result >= 0 && address)
		error = address_to_user(&transfer.address, address, address_length);
	return error ? error : result;
}

static int header_from_user(struct msghdr *header, uaddr_t from, struct transfer *transfer)
{
	if (copy_from_user(header, from, sizeof(*header)))
		return -EFAULT;
	if (header->msg_iovlen > IOV_MAX)
		return -EMSGSIZE;
	return buffers_from_vector(&transfer->buffers, header->msg_iov, header->msg_iovlen);
}

static int pass_descriptor(struct passed_files *passed, uaddr_t from)
{
	int fd;

	if (passed->count == PASSED_MAX)
		return -EINVAL;
	if (copy_from_user(&fd, from, sizeof(fd)))
		return -EFAULT;
	struct file *file = descriptor_hold(fd);
	if (!file)
		return -EBADF;
	if (file->socket)
		__atomic_add_fetch(&file->socket->times_in_transit, 1, __ATOMIC_RELAXED);
	passed->files[passed->count++] = file;
	return 0;
}

// The only kind of control message is a list of descriptors.
static int control_from_user(struct passed_files *passed, uaddr_t control, size_t length)
{
	struct cmsghdr header;
	int error = length > PAGE_SIZE ? -ENOBUFS : 0;

	for (size_t at = 0; !error && at + sizeof(header) <= length; at += ROUND_UP(header.cmsg_len, sizeof(long))) {
		if (copy_from_user(&header, control + at, sizeof(header)))
			return -EFAULT;
		if (header.cmsg_len < sizeof(header) || header.cmsg_len > length - at ||
		    header.cmsg_level != SOL_SOCKET || header.cmsg_type != SCM_RIGHTS)
			return -EINVAL;
		for (size_t i = sizeof(header); !error && i + sizeof(int) <= header.cmsg_len; i += sizeof(int))
			error = pass_descriptor(passed, control + at + i);
	}
	return error;
}

// Gives descriptors to as many of the files as there is room for. Returns how much of the room it used.
static size_t control_to_user(struct transfer *transfer, uaddr_t control, size_t room)
{
	struct cmsghdr header = { sizeof(header), SOL_SOCKET, SCM_RIGHTS };
	bool close_on_exec = transfer->flags & MSG_CMSG_CLOEXEC;
	int given = 0;

	for (; given < transfer->passed.count && header.cmsg_len + sizeof(int) <= room; given++) {
		int fd = descriptor_install(file_hold(transfer->passed.files[given]), 0, close_on_exec);

		if (fd < 0)
			break;
		if (copy_to_user(control + header.cmsg_len, &fd, sizeof(fd))) {
			sys_close(fd);
			break;
		}
		header.cmsg_len += sizeof(fd);
	}
	if (given < transfer->passed.count)
		transfer->result_flags |= MSG_CTRUNC;
	if (given == 0 || copy_to_user(control, &header, sizeof(header)))
		return 0;
	return MIN(ROUND_UP(header.cmsg_len, sizeof(long)), room);
}

long sys_sendmsg(int fd, uaddr_t message, int flags)
{
	struct transfer transfer = { .flags = flags };
	struct msghdr header;
	struct file *file;
	long result = socket_of(fd, &file);

	if (result || (result = header_from_user(&header, message, &transfer)))
		return result;
	if (header.msg_name && header.msg_namelen)
		result = address_from_user(&transfer.address, header.msg_name, header.msg_namelen);
	if (!result && file->socket->family == AF_UNIX)
		result = control_from_user(&transfer.passed, header.msg_control, header.msg_controllen);
	if (!result)
		result = socket_send(file, &transfer);
	passed_release(&transfer.passed);
	return result;
}

long sys_recvmsg(int fd, uaddr_t message, int flags)
{
	struct transfer transfer = { .flags = flags, .result_flags = flags & MSG_CMSG_CLOEXEC };
	struct msghdr header;
	struct file *file;
	long result = socket_of(fd, &file);

	if (result || (result = header_from_user(&header, message, &transfer)) ||
	    (result = socket_receive(file, &transfer)) < 0)
		return result;
	header.msg_controllen = control_to_user(&transfer, header.msg_control, header.msg_controllen);
	header.msg_flags = transfer.result_flags;
	passed_release(&transfer.passed);
	int error = copy_to_user(message, &header, sizeof(header));
	if (!error && header.msg_name)
		error = address_to_user(&transfer.address, header.msg_name,
					message + offsetof(struct msghdr, msg_namelen));
	return error ? error : result;
}

// The C library's resolver sends its two questions so.
long sys_sendmmsg(int fd, uaddr_t messages, int count, int flags)
{
	int sent = 0;

	for (; sent < MIN(count, IOV_MAX); sent++, messages += sizeof(struct mmsghdr)) {
		int length = sys_sendmsg(fd, messages, flags);

		if (length < 0)
			return done_or(sent, length);
		if (copy_to_user(messages + offsetof(struct mmsghdr, msg_len), &length, sizeof(length)))
			return done_or(sent, -EFAULT);
	}
	return sent;
}
