// Small objects. Each page, or slab, holds objects of one size, and is given back when the last of them is freed.
#include "kernel.h"
#include "lock.h"
#include "vm.h"

#define SMALLEST 64
#define CLASSES 5 // 64 to 1024 bytes.

struct free_object {
	struct free_object *next;
};

// At the start of its page, in place of the first object.
struct slab {
	int class;
	int in_use;
	struct free_object *free;
	struct slab *next;
};

static struct spinlock kmalloc_lock = { .name = "kmalloc_lock" };
static struct slab *slabs_with_room[CLASSES];

static struct slab *slab_create(int class)
{
	size_t size = SMALLEST << class;
	struct slab *slab = page_alloc();

	if (!slab)
		return NULL;
	*slab = (struct slab){ .class = class };
	for (size_t offset = size; offset < PAGE_SIZE; offset += size) {
		struct free_object *object = (void *)slab + offset;
		object->next = slab->free;
		slab->free = object;
	}
	return slab;
}

void *kmalloc(size_t size)
{
	struct free_object *object = NULL;
	int class = 0;

	while (SMALLEST << class < size)
		class++;
	if (class >= CLASSES)
		panic("kmalloc: %lu bytes is too large", size);

	spin_lock(&kmalloc_lock);
	if (!slabs_with_room[class])
		slabs_with_room[class] = slab_create(class);
	struct slab *slab = slabs_with_room[class];
	if (slab) {
		object = slab->free;
		slab->free = object->next;
		slab->in_use++;
		if (!slab->free)
			slabs_with_room[class] = slab->next;
	}
	spin_unlock(&kmalloc_lock);
	return object ? memset(object, 0, size) : NULL;
}

void kfree(void *memory)
{
	struct slab *slab = (struct slab *)ROUND_DOWN((uintptr_t)memory, PAGE_SIZE);
	struct slab **link = &slabs_with_room[slab->class];
	struct free_object *object = memory;

	spin_lock(&kmalloc_lock);
	if (!slab->free) {
		slab->next = *link;
		*link = slab;
	}
	object->next = slab->free;
	slab->free = object;
	if (--slab->in_use == 0) {
		while (*link != slab)
			link = &(*link)->next;
		*link = slab->next;
		page_release(slab);
	}
	spin_unlock(&kmalloc_lock);
}
