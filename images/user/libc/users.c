// /etc/passwd, whose lines are name:password:uid:gid:description:home:shell.
#include "libc.h"

enum { NAME, PASSWORD, UID, GID, DESCRIPTION, HOME, SHELL, FIELDS };

bool find_user(const char *name, long uid, struct user *user)
{
	struct line_reader reader = { .fd = open("/etc/passwd", O_RDONLY | O_CLOEXEC, 0) };
	bool found = false;
	size_t length;

	for (char *line; !found && (line = next_line(&reader, &length));) {
		char *fields[FIELDS];

		for (int i = 0; i < FIELDS; i++) {
			fields[i] = line;
			line += strcspn(line, ":");
			if (*line)
				*line++ = '\0';
		}
		*user = (struct user){ .name = fields[NAME], .home = fields[HOME], .shell = fields[SHELL] };
		found = parse_number(fields[UID], &user->uid) && parse_number(fields[GID], &user->gid) &&
			(name ? equal(name, user->name) : uid == user->uid);
	}
	close(reader.fd);
	return found;
}
