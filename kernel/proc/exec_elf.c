// Mapping an ELF program and its dynamic loader. Every number in them is checked, since any program can write one.
#include "exec.h"
#include "kernel.h"

#define ET_EXEC 2
#define ET_DYN 3
#define PT_LOAD 1
#define PT_INTERP 3
#define PT_GNU_STACK 0x6474e551
#define PF_X 1
#define PF_W 2
#define PF_R 4

#define SEGMENTS_MAX 64
#define LOADER_PATH_MAX 256
#define PREFAULT_SIZE (64 * 1024UL)

// Where a position-independent program goes. It is an enumerator so that the tracer can find it.
enum { PIE_BASE = 0x10000000 };

struct elf_header {
	char ident[16];
	uint16_t type, machine;
	uint32_t version;
	uint64_t entry, segments_offset, sections_offset;
	uint32_t flags;
	uint16_t size, segment_size, segment_count, section_size, section_count, names_section;
};

struct elf_segment {
	uint32_t type, flags;
	uint64_t offset, address, physical_address, file_size, memory_size, alignment;
};

struct elf_file {
	struct inode *inode;
	struct elf_header header;
	uaddr_t base;

	// Set by map_file.
	uaddr_t headers, end;
	struct elf_segment loader;
	int stack_protection;
};

static bool read_exactly(struct inode *inode, void *to, uint64_t offset, size_t length)
{
	if (offset > FILE_SIZE_MAX)
		return false;
	mutex_lock(&fs_lock);
	size_t got = inode_read(inode, to, offset, length);
	mutex_unlock(&fs_lock);
	return got == length;
}

static int segment_protection(struct elf_segment *segment)
{
	return (segment->flags & PF_R ? PROT_READ : 0) | (segment->flags & PF_W ? PROT_WRITE : 0) |
	       (segment->flags & PF_X ? PROT_EXEC : 0);
}

static bool segment_is_sound(struct elf_segment *segment, off_t file_size)
{
	return segment->address >= USER_BOTTOM && segment->address < MMAP_TOP &&
	       segment->memory_size <= MMAP_TOP - segment->address && segment->file_size <= segment->memory_size &&
	       (segment->file_size == 0 ||
		(segment->offset <= file_size && segment->file_size <= file_size - segment->offset &&
		 segment->offset % PAGE_SIZE == segment->address % PAGE_SIZE));
}

// A probe cannot page anything in, so copyinstr() would fail on a string constant that the program has passed to a
// system call but never read. Reading the start of each read-only segment spares small programs that.
static void prefault(struct address_space *space, uaddr_t start, uaddr_t end)
{
	for (uaddr_t address = start; address < MIN(end, start + PREFAULT_SIZE); address += PAGE_SIZE) {
		pte_t *pte = pte_find(space, address);
		if (!pte || !*pte)
			vm_resolve(space, address, PROT_READ);
	}
}

//	start      address               data_end    file_end          end
//	  |  ...     | bytes of the file    | cleared   | anonymous     |
static int map_segment(struct address_space *space, struct inode *inode, struct elf_segment *segment)
{
	int protection = segment_protection(segment);
	uaddr_t start = ROUND_DOWN(segment->address, PAGE_SIZE);
	uaddr_t data_end = segment->address + segment->file_size;
	uaddr_t file_end = segment->file_size ? ROUND_UP(data_end, PAGE_SIZE) : start;
	uaddr_t end = ROUND_UP(segment->address + segment->memory_size, PAGE_SIZE);
	struct vm_area area = {
		.start = start,
		.end = file_end,
		.protection = protection,
		.max_protection = PROT_ALL,
		.inode = inode,
		.offset = ROUND_DOWN(segment->offset, PAGE_SIZE),
	};

	if (start < file_end && vm_map(space, &area))
		return -ENOMEM;
	if (file_end < end && vm_map_anonymous(space, file_end, end, protection))
		return -ENOMEM;
	if (!(protection & PROT_WRITE))
		prefault(space, start, file_end);
	else if (segment->memory_size > segment->file_size && data_end < file_end &&
		 zero_in_space(space, data_end, file_end - data_end))
		return -ENOMEM;
	return 0;
}

static int read_header(struct elf_file *file)
{
	struct elf_header *header = &file->header;

	// The fifth byte says 64-bit. A file of the other byte order fails the test of the machine.
	if (!read_exactly(file->inode, header, 0, sizeof(*header)) || memcmp(header->ident, "\177ELF\2", 5) != 0 ||
	    header->machine != ELF_MACHINE || (header->type != ET_EXEC && header->type != ET_DYN) ||
	    header->segment_size != sizeof(struct elf_segment) || header->segment_count > SEGMENTS_MAX)
		return -ENOEXEC;
	return 0;
}

static bool read_segment(struct elf_file *file, int index, struct elf_segment *segment)
{
	return read_exactly(file->inode, segment, file->header.segments_offset + index * sizeof(*segment), sizeof(*segment));
}

// Maps each segment at its address plus `base`, and notes what the others say.
static int map_file(struct address_space *space, struct elf_file *file)
{
	struct elf_header *header = &file->header;
	struct elf_segment segment;

	for (int i = 0; i < header->segment_count; i++) {
		if (!read_segment(file, i, &segment))
			return -ENOEXEC;
		if (segment.type == PT_INTERP)
			file->loader = segment;
		if (segment.type == PT_GNU_STACK)
			file->stack_protection = segment_protection(&segment);
		if (segment.type != PT_LOAD || segment.memory_size == 0)
			continue;

		segment.address += file->base;
		if (!segment_is_sound(&segment, file->inode->disk.size))
			return -ENOEXEC;
		if (map_segment(space, file->inode, &segment))
			return -ENOMEM;
		file->end = MAX(file->end, ROUND_UP(segment.address + segment.memory_size, PAGE_SIZE));
		if (header->segments_offset - segment.offset < segment.file_size)
			file->headers = segment.address + (header->segments_offset - segment.offset);
	}
	return area_find(space, file->base + header->entry) ? 0 : -ENOEXEC;
}

// The loader goes where mmap would put it, so the libraries that it maps follow just below.
static int place_loader(struct address_space *space, struct elf_file *loader)
{
	struct elf_segment segment;
	uint64_t size = 0;

	for (int i = 0; i < loader->header.segment_count && read_segment(loader, i, &segment); i++) {
		if (segment.type == PT_LOAD)
			size = MAX(size, segment.address + segment.memory_size);
	}
	if (loader->header.type != ET_DYN || size > MMAP_TOP)
		return -ENOEXEC;
	loader->base = vm_find_gap(space, ROUND_UP(size, PAGE_SIZE));
	return loader->base ? 0 : -ENOMEM;
}

// A dynamically linked program names its loader, which starts first, and learns of the program from the stack.
static int add_loader(struct program *program, struct elf_segment *name)
{
	struct elf_file loader = { 0 };
	char path[LOADER_PATH_MAX];
	size_t size = name->file_size;
	int error;

	if (size < 2 || size > sizeof(path) || !read_exactly(program->inode, path, name->offset, size) || path[size - 1])
		return -ENOEXEC;
	if ((error = path_find(AT_FDCWD, path, 0, &loader.inode)))
		return error == -ENOENT ? -ELIBACC : error; // Linux's ENOENT would blame the program's own path.
	if (!S_ISREG(loader.inode->disk.mode) || !inode_permits(loader.inode, X_OK))
		error = -EACCES;
	else if (!(error = read_header(&loader)) && !(error = place_loader(program->space, &loader)))
		error = map_file(program->space, &loader);
	inode_release(loader.inode);
	program->loader_base = loader.base;
	program->entry = loader.base + loader.header.entry;
	return error == -ENOEXEC ? -ELIBACC : error;
}

int elf_load(struct program *program)
{
	struct elf_file file = { .inode = program->inode };
	int error = read_header(&file);

	file.base = file.header.type == ET_DYN ? PIE_BASE : 0;
	if (error || (error = map_file(program->space, &file)))
		return error;
	program->entry = program->own_entry = file.base + file.header.entry;
	program->headers = file.headers;
	program->header_count = file.header.segment_count;
	program->header_size = file.header.segment_size;
	program->stack_protection = PROT_READ | PROT_WRITE | file.stack_protection;
	program->space->heap_start = program->space->heap_end = file.end;
	return file.loader.type == PT_INTERP ? add_loader(program, &file.loader) : 0;
}
