/* The kernel's layout on x86-64. It is linked inside the direct map, at KERNEL_BASE plus its physical address. */
OUTPUT_FORMAT("elf64-x86-64")
ENTRY(start)

KERNEL_BASE = 0xffffffff80000000;
devices_start = 0xffffffffc0000000;
devices_end = devices_start + 0xe000;

PHDRS
{
	text PT_LOAD FLAGS(5);
	rodata PT_LOAD FLAGS(4);
	data PT_LOAD FLAGS(6);
}

SECTIONS
{
	. = KERNEL_BASE + 0x100000;
	.text : AT(ADDR(.text) - KERNEL_BASE) {
		text_start = .;
		noprobe_start = .;
		*(.text.noprobe)
		noprobe_end = .;
		*(.text .text.*)
	} :text

	/* Executable and otherwise unused: the tracer runs displaced instructions here. */
	.trampolines (NOLOAD) : ALIGN(4096) {
		*(.trampolines)
	} :text
	text_end = .;

	.rodata : ALIGN(4096) { *(.rodata .rodata.*) } :rodata
	.eh_frame : { KEEP(*(.eh_frame)) } :rodata

	.data : ALIGN(4096) {
		data_start = .;
		*(.data .data.*)
	} :data
	.bss : { *(.bss .bss.* COMMON) } :data
	kernel_end = .;

	.dtrace_probes 0 (INFO) : { KEEP(*(.dtrace_probes)) }
	/DISCARD/ : { *(.comment .note.*) }
}

ASSERT(data_start - KERNEL_BASE <= 0x200000, "the text must fit in the first 2 MiB, which mmu.c maps with small pages")
