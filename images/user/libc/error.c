#include "libc.h"

static const char *const messages[] = {
	[EPERM] = "Operation not permitted",
	[ENOENT] = "No such file or directory",
	[ESRCH] = "No such process",
	[EINTR] = "Interrupted system call",
	[EIO] = "Input/output error",
	[ENXIO] = "No such device or address",
	[E2BIG] = "Argument list too long",
	[ENOEXEC] = "Exec format error",
	[EBADF] = "Bad file descriptor",
	[ECHILD] = "No child processes",
	[EAGAIN] = "Resource temporarily unavailable",
	[ENOMEM] = "Cannot allocate memory",
	[EACCES] = "Permission denied",
	[EFAULT] = "Bad address",
	[EBUSY] = "Device or resource busy",
	[EEXIST] = "File exists",
	[EXDEV] = "Invalid cross-device link",
	[ENODEV] = "No such device",
	[ENOTDIR] = "Not a directory",
	[EISDIR] = "Is a directory",
	[EINVAL] = "Invalid argument",
	[ENFILE] = "Too many open files in system",
	[EMFILE] = "Too many open files",
	[ENOTTY] = "Inappropriate ioctl for device",
	[ETXTBSY] = "Text file busy",
	[EFBIG] = "File too large",
	[ENOSPC] = "No space left on device",
	[ESPIPE] = "Illegal seek",
	[EROFS] = "Read-only file system",
	[EMLINK] = "Too many links",
	[EPIPE] = "Broken pipe",
	[ERANGE] = "Result out of range",
	[ELOOP] = "Too many levels of symbolic links",
	[ENAMETOOLONG] = "File name too long",
	[ENOSYS] = "Function not implemented",
	[ENOTEMPTY] = "Directory not empty",
	[ELIBACC] = "Its dynamic loader is missing or damaged",
};

const char *strerror(int number)
{
	return (size_t)number < LENGTH(messages) && messages[number] ? messages[number] : "Unknown error";
}

// One write, so that the messages of a pipeline's programs do not mingle.
static void report(int error, const char *format, va_list arguments)
{
	struct buffer text = { 0 };

	flush();
	buffer_printf(&text, "%s: ", program_name);
	buffer_vprintf(&text, format, arguments);
	if (error)
		buffer_printf(&text, ": %s", strerror(error));
	dprintf(STDERR, "%s\n", text.data);
	free(text.data);
}

int warn(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(errno, format, arguments);
	va_end(arguments);
	return 1;
}

int warnx(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(0, format, arguments);
	va_end(arguments);
	return 1;
}

void err(int status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(errno, format, arguments);
	va_end(arguments);
	exit(status);
}

void errx(int status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(0, format, arguments);
	va_end(arguments);
	exit(status);
}
