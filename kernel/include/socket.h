// Sockets without a network. There is no protocol: a sender copies straight into the receiver's inbox.
//
//	            listener
//	               | waiting
//	               v
//	client <-peer-> server --> server ...       connect makes the server's end, and accept gives it a descriptor
//	  |               |
//	inbox           inbox
//
// AF_UNIX and AF_INET differ in how a receiver is found by its address, and in a few errors. The only host is this one.
#pragma once

#include "file.h"

#define AF_UNSPEC 0
#define AF_UNIX 1
#define AF_INET 2

#define SOCK_STREAM 1
#define SOCK_DGRAM 2
#define SOCK_SEQPACKET 5
#define SOCK_FLAGS (O_NONBLOCK | O_CLOEXEC) // These may be added to the type.

#define IPPROTO_IP 0
#define IPPROTO_TCP 6
#define IPPROTO_UDP 17

#define MSG_OOB 0x1
#define MSG_PEEK 0x2
#define MSG_CTRUNC 0x8
#define MSG_TRUNC 0x20
#define MSG_DONTWAIT 0x40
#define MSG_WAITALL 0x100
#define MSG_NOSIGNAL 0x4000
#define MSG_CMSG_CLOEXEC 0x40000000

#define INBOX_SIZE (256 * 1024)
#define INBOX_MESSAGES 512
#define BACKLOG_MAX 4096
#define PASSED_MAX 32  // Descriptors in one message.
#define OPTION_COUNT 16

// From `family` on, this is a program's struct sockaddr_un or sockaddr_in.
struct socket_address {
	int length;
	uint16_t family;
	union {
		char path[108 + 1]; // A name that starts with a NUL is not in the file system.
		struct {
			uint8_t port[2], host[4]; // The high byte first.
		};
	};
};

// A program's bytes, in one piece or in an array of struct iovec. Copying uses them up from the front.
struct user_buffers {
	size_t left;
	struct iovec piece;
	uaddr_t next_piece;
	int pieces_left;
};

// Open files on their way to another process.
struct passed_files {
	int count;
	struct file *files[PASSED_MAX];
};

// What one call sends or receives.
struct transfer {
	struct user_buffers buffers;
	int flags, result_flags;       // MSG_PEEK and so on.
	struct socket_address address; // Of the other side. Its length is 0 if there is none.
	struct passed_files passed;    // The caller releases any that are left here.
};

// A datagram, or a stretch of a stream.
struct message {
	size_t length;
	struct socket_address sender;
	struct passed_files passed;
	struct message *next;
};

// The messages' bytes lie end to end in a ring of pages, which are allocated as they are needed.
struct inbox {
	struct message *first, *last;
	int count;
	size_t start, length;
	char *pages[INBOX_SIZE / PAGE_SIZE];
};

struct ucred {
	pid_t pid;
	uid_t uid;
	gid_t gid;
};

enum socket_state {
	SOCKET_NEW,
	SOCKET_LISTENING,
	SOCKET_CONNECTED, // It stays so when its peer has gone.
};

struct socket {
	int family, type;
	enum socket_state state;
	struct socket_address local, remote;
	struct inode *inode; // That it is bound to.
	struct socket *peer;
	struct inbox *inbox;
	bool input_ended, output_ended;
	int error; // For the next call to report, negated.

	struct socket *waiting; // The next connection in a listener's queue.
	struct socket *listener; // In whose queue this one is.
	int backlog;             // How many more a listener may take.

	struct file_waitq waitq;
	bool kept_somebody_waiting; // For room, who is not its peer.
	int times_in_transit;
	struct ucred owner, peer_owner;
	nsec_t receive_timeout, send_timeout; // 0 for none.
	int options[OPTION_COUNT];
	struct socket *next; // Among all sockets.
};

// Guards every socket. It may be held while user memory is copied, but not while a file is released.
// The functions below expect it to be held, unless they are marked "unlocked".
extern struct mutex socket_lock;
extern struct socket *sockets;

#define FOR_EACH_SOCKET(s) for (struct socket *s = sockets; s; s = s->next)

// socket.c
struct socket *socket_create(int family, int type);
void socket_join(struct socket *a, struct socket *b);
void socket_destroy(struct socket *socket); // Unlocked.
int socket_install(struct socket *socket, int flags); // Unlocked.
int socket_of(int fd, struct file **result);          // Unlocked.
nsec_t socket_deadline(struct file *file, int flags, nsec_t timeout);
int socket_wait(struct socket *socket, nsec_t deadline);
void socket_made_room(struct socket *socket);
int socket_take_error(struct socket *socket);

// address.c
int address_from_user(struct socket_address *address, uaddr_t from, int length);     // Unlocked.
int address_to_user(const struct socket_address *address, uaddr_t to, uaddr_t length); // Unlocked.
void address_clear(struct socket_address *address, int family);
int address_bind(struct socket *socket, const struct socket_address *address);
int address_bind_if_needed(struct socket *socket);
int address_check_port(struct socket *socket, const struct socket_address *address);
int address_find(struct socket *from, struct socket_address *address, struct socket **result);
struct socket_address address_as_seen(struct socket *socket);

// inbox.c
int buffers_from_vector(struct user_buffers *buffers, uaddr_t vector, int count); // Unlocked.
size_t inbox_room(struct inbox *inbox);
int inbox_put(struct inbox *inbox, struct transfer *transfer, size_t length, const struct socket_address *sender);
long inbox_get(struct inbox *inbox, struct transfer *transfer, bool whole_messages);
void inbox_free(struct inbox *inbox);            // Unlocked.
void passed_release(struct passed_files *passed); // Unlocked.

// transfer.c. These are unlocked.
long socket_send(struct file *file, struct transfer *transfer);
long socket_receive(struct file *file, struct transfer *transfer);

// options.c
bool socket_option(struct socket *socket, int level, int name);
