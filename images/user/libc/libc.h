// The library of the bundled programs. What has a standard name behaves as the standard says, as far as it goes.
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#include "linux.h"

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTS(format_index) __attribute__((format(printf, format_index, format_index + 1)))
#define DEFAULT_PATH "/bin:/sbin:/usr/bin:/usr/local/bin"
#define NANOSECONDS 1000000000L

enum { STDIN, STDOUT, STDERR };

// start.c
extern int errno;
extern char **environ;
extern const char *program_name;
_Noreturn void exit(int status);
char *getenv(const char *name);

// syscalls.c
long read(int fd, void *data, size_t length);
long write(int fd, const void *data, size_t length);
int open(const char *path, int flags, int mode);
int close(int fd);
long lseek(int fd, long offset, int whence);
int ftruncate(int fd, long length);
int ioctl(int fd, unsigned long request, void *argument);
int fcntl(int fd, int command, long argument);
int pipe2(int ends[2], int flags);
int dup2(int from, int to);
int ppoll(struct pollfd *fds, size_t count, struct timespec *timeout, const sigset_t *mask);
int stat(const char *path, struct stat *status);
int lstat(const char *path, struct stat *status);
int fstat(int fd, struct stat *status);
int access(const char *path, int mode);
int chmod(const char *path, int mode);
int utimensat(int directory, const char *path, const struct timespec *times, int flags);
char *getcwd(char *path, size_t size);
int chdir(const char *path);
int mkdir(const char *path, int mode);
int rmdir(const char *path);
int link(const char *from, const char *to);
int symlink(const char *target, const char *path);
long readlink(const char *path, char *target, size_t size);
int unlink(const char *path);
int rename(const char *from, const char *to);
long getdents64(int fd, void *entries, size_t size);
void sync(void);
int fork(void);
int execve(const char *path, char **argv, char **envp);
_Noreturn void _exit(int status);
int waitpid(int pid, int *status, int options);
int getpid(void);
unsigned int getuid(void);
int setuid(unsigned int uid);
unsigned int getgid(void);
int setgid(unsigned int gid);
int getpgid(int pid);
int setpgid(int pid, int group);
int setsid(void);
int prctl(int option);
int kill(int pid, int number);
int sigprocmask(int how, const sigset_t *set, sigset_t *old);
int nanosleep(const struct timespec *duration, struct timespec *left);
int clock_gettime(int clock, struct timespec *time);
int uname(struct utsname *names);
void *sbrk(long increment);
int power_off(void);

// signal.c, of each architecture
int set_signal(int number, signal_handler handler, int flags);

// signal_names.c
int signal_number(const char *name); // from "9", "KILL" or "SIGKILL"; -1 if there is none
const char *signal_name(int number); // NULL if it has none
const char *strsignal(int number);

// string.c
void *memcpy(void *to, const void *from, size_t length);
void *memmove(void *to, const void *from, size_t length);
void *memset(void *to, int byte, size_t length);
void *memchr(const void *data, int byte, size_t length);
size_t strlen(const char *text);
int strcmp(const char *a, const char *b);
int strncmp(const char *a, const char *b, size_t length);
char *strchr(const char *text, int character);
char *strrchr(const char *text, int character);
size_t strspn(const char *text, const char *accepted);
size_t strcspn(const char *text, const char *rejected);
bool equal(const char *a, const char *b);
bool isdigit(int character);
bool isalpha(int character);
bool isspace(int character);
const char *scan_number(const char *text, long *value); // returns what follows it, or NULL if there is no number
bool parse_number(const char *text, long *value);	// the whole text must be one

// malloc.c
void *malloc(size_t size);
void free(void *data);
void *must_malloc(size_t size); // ends the program when memory runs out, as all that follows here does
void *allocate(size_t size);	// zeroed
char *strndup(const char *text, size_t length);
char *strdup(const char *text);

// containers.c. Both start out as all zeros.
struct buffer {
	char *data; // followed by a NUL, once anything has been added
	size_t length, capacity;
};
void buffer_reserve(struct buffer *buffer, size_t more);
void buffer_add(struct buffer *buffer, const void *data, size_t length);
void buffer_add_char(struct buffer *buffer, char character);
void buffer_drop(struct buffer *buffer, size_t length); // from the front
char *buffer_finish(struct buffer *buffer);		// gives the text to the caller, and starts afresh
void touch_pages(char *data, size_t length);
long buffer_read(struct buffer *buffer, int fd, size_t most);
bool buffer_read_all(struct buffer *buffer, int fd);

struct list {
	char **items; // followed by a NULL, once anything has been added
	size_t count, capacity;
};
void list_add(struct list *list, char *item); // which the list then owns
void list_sort(struct list *list);
void list_free(struct list *list);

// format.c: %d %u %o %x %c %s, with the flags - and 0, a width, a precision for strings, and l or z
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments);
PRINTS(2) void buffer_printf(struct buffer *buffer, const char *format, ...);
PRINTS(1) char *formatted(const char *format, ...); // for the caller to free

// output.c. Standard output is buffered until flush(), exit() or next_line().
bool write_all(int fd, const void *data, size_t length);
PRINTS(2) bool dprintf(int fd, const char *format, ...);
PRINTS(1) void printf(const char *format, ...);
void print_bytes(const void *data, size_t length);
void flush(void);

// error.c. warn() and err() add what errno says. The warnings return 1, an exit status.
const char *strerror(int number);
PRINTS(1) int warn(const char *format, ...);
PRINTS(1) int warnx(const char *format, ...);
PRINTS(2) _Noreturn void err(int status, const char *format, ...);
PRINTS(2) _Noreturn void errx(int status, const char *format, ...);

// options.c
extern const char *option_value;
_Noreturn void usage(void);
extern const char synopsis[]; // the program's own
int next_option(char ***argv, const char *known);
long number_argument(const char *text);
long line_count_option(char ***argv);
int for_each_source(char **operands, int (*use)(const char *source, const char *destination));

// files.c
struct line_reader {
	int fd;
	struct buffer text;
	size_t start;
};
char *next_line(struct line_reader *reader, size_t *length);
int for_each_input(char **paths, int (*use)(int fd, const char *path));
int copy_stream(int from, const char *from_name, int to, const char *to_name);
bool list_directory(const char *path, struct list *names);
bool is_directory(const char *path);
bool isatty(int fd);
void move_descriptor(int from, int to);
void exec_on_path(char **argv, char **envp, const char *search);

// regex.c
struct regex {
	const char *pattern;
	bool ignores_case;
	const char *group_start, *group_end; // what \( and \) enclosed in the latest match
};
const char *regex_match(struct regex *regex, const char *text); // at the text's start; returns the match's end, or NULL

// conditions.c
struct comparison {
	const char *operator;
	bool if_less, if_equal, if_greater;
};
bool is_unary_test(const char *word);
bool unary_test(const char *operator, const char *operand);
const struct comparison *find_comparison(const char *word); // NULL if it is none
bool compares(long a, const struct comparison *how, long b);

// users.c
struct user {
	char *name, *home, *shell;
	long uid, gid;
};
bool find_user(const char *name, long uid, struct user *user); // by number, if the name is NULL
