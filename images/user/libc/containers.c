#include "libc.h"

enum { SMALLEST_BUFFER = 48, SMALLEST_LIST = 6, READ_SIZE = 4096, SMALLEST_PAGE = 4096 };

static void *enlarged(void *data, size_t used, size_t size)
{
	void *larger = memcpy(must_malloc(size), data, used);

	free(data);
	return larger;
}

void buffer_reserve(struct buffer *buffer, size_t more)
{
	if (buffer->length + more < buffer->capacity)
		return;
	buffer->capacity = 2 * buffer->length + more + SMALLEST_BUFFER;
	buffer->data = enlarged(buffer->data, buffer->length, buffer->capacity);
	buffer->data[buffer->length] = '\0';
}

void buffer_add(struct buffer *buffer, const void *data, size_t length)
{
	buffer_reserve(buffer, length);
	memcpy(buffer->data + buffer->length, data, length);
	buffer->length += length;
	buffer->data[buffer->length] = '\0';
}

void buffer_add_char(struct buffer *buffer, char character)
{
	buffer_add(buffer, &character, 1);
}

void buffer_drop(struct buffer *buffer, size_t length)
{
	if (length == 0)
		return;
	buffer->length -= length;
	memmove(buffer->data, buffer->data + length, buffer->length + 1);
}

char *buffer_finish(struct buffer *buffer)
{
	buffer_reserve(buffer, 0);

	char *text = buffer->data;

	*buffer = (struct buffer){ 0 };
	return text;
}

// For the buffer of a read. A script such as dtruss copies in all of it, however little was read, and a probe cannot
// bring in a page that nobody has touched.
void touch_pages(char *data, size_t length)
{
	for (size_t at = 0; at < length + SMALLEST_PAGE - 1; at += SMALLEST_PAGE)
		((volatile char *)data)[at < length ? at : length - 1] = '\0';
}

// Adds what one read() gives, and returns its result.
long buffer_read(struct buffer *buffer, int fd, size_t most)
{
	buffer_reserve(buffer, most);
	touch_pages(buffer->data + buffer->length, most + 1);

	long count = read(fd, buffer->data + buffer->length, most);

	if (count > 0)
		buffer->length += count;
	buffer->data[buffer->length] = '\0';
	return count;
}

bool buffer_read_all(struct buffer *buffer, int fd)
{
	long count;

	do
		count = buffer_read(buffer, fd, READ_SIZE);
	while (count > 0);
	return count == 0;
}

void list_add(struct list *list, char *item)
{
	if (list->count + 1 >= list->capacity) {
		list->capacity = 2 * list->count + SMALLEST_LIST;
		list->items = enlarged(list->items, list->count * sizeof(char *), list->capacity * sizeof(char *));
	}
	list->items[list->count++] = item;
	list->items[list->count] = NULL;
}

// A Shell sort.
void list_sort(struct list *list)
{
	char **items = list->items;

	for (size_t gap = list->count; gap > 1;) {
		gap = gap / 3 + 1;
		for (size_t next = gap; next < list->count; next++) {
			char *item = items[next];
			size_t place = next;

			for (; place >= gap && strcmp(items[place - gap], item) > 0; place -= gap)
				items[place] = items[place - gap];
			items[place] = item;
		}
	}
}

void list_free(struct list *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->items[i]);
	free(list->items);
	*list = (struct list){ 0 };
}
