# Builds the kernel for one architecture into build/ARCH/kernel.elf.
#
#	make -C kernel ARCH=x86_64|sparc64
#
# `npm run guest` also builds the user programs and packs the images.

ARCH ?= x86_64
FOLDER_x86_64 = x86
FOLDER_sparc64 = sparc
FOLDER = $(or $(FOLDER_$(ARCH)),$(error ARCH must be x86_64 or sparc64, not $(ARCH)))
BUILD ?= ../build/$(ARCH)
OUT = $(BUILD)/kernel

include $(FOLDER)/arch.mk
CC = $(CROSS)gcc
LD = $(CROSS)ld

# Each function in the source stays one function in the binary, under its own name and with the standard calling
# convention, so that fbt's probes and their arguments match the source. Tail calls and jump tables stay.
TRACEABLE = -fno-omit-frame-pointer -fasynchronous-unwind-tables -fno-inline-functions -fno-inline-small-functions \
	-fno-inline-functions-called-once -fno-partial-inlining -fno-ipa-sra -fno-ipa-cp -fno-ipa-icf -fno-ipa-ra \
	-fno-ipa-stack-alignment -fno-reorder-blocks-and-partition -fno-reorder-functions
FREESTANDING = -ffreestanding -fno-pic -fno-pie -fno-stack-protector -fno-strict-aliasing -fwrapv \
	-fno-tree-loop-distribute-patterns
REPRODUCIBLE = -ffile-prefix-map=$(CURDIR)=kernel -ffile-prefix-map=$(OUT)=generated -gno-record-gcc-switches \
	-nostdinc -isystem $(COMPILER_HEADERS) -ffile-prefix-map=$(COMPILER_HEADERS)=gcc
COMPILER_HEADERS := $(shell $(CC) -print-file-name=include)
CFLAGS = -std=gnu11 -O2 -g -Wall -Wextra -Wno-sign-compare -Wmissing-prototypes -Werror -Iinclude -I$(FOLDER) -I$(OUT) \
	$(TRACEABLE) $(FREESTANDING) $(REPRODUCIBLE) $(ARCH_CFLAGS)

SUBSYSTEMS = dev fs ipc lib net proc trace vm
SOURCES = $(sort $(filter-out %/offsets.c,$(wildcard *.c $(SUBSYSTEMS:%=%/*.c) $(FOLDER)/*.c $(FOLDER)/*.S)))
OBJECTS = $(SOURCES:%=$(OUT)/%.o) $(OUT)/constants.o
SETTINGS = Makefile $(FOLDER)/arch.mk

$(BUILD)/kernel.elf: $(OBJECTS) $(FOLDER)/kernel.ld
	$(LD) -static --build-id=none --fatal-warnings -z noexecstack $(ARCH_LDFLAGS) -T $(FOLDER)/kernel.ld \
		-o $@ $(OBJECTS)

$(OUT)/%.c.o: %.c $(SETTINGS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

$(OUT)/%.S.o: %.S $(OUT)/offsets.h $(SETTINGS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

# Sizes and offsets for assembly files. See include/offset.h.
$(OUT)/offsets.h: $(FOLDER)/offsets.c $(SETTINGS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -MMD -MP -MT $@ -MF $(OUT)/offsets.d -S -o $(OUT)/offsets.s $<
	sed -n 's/^.*"=> \(.*\)"$$/#define \1/p' $(OUT)/offsets.s > $@

# D takes constants such as ENOENT and O_CREAT from the kernel's enumerations, so turn the ABI's macros into one.
ABI = -include $(FOLDER)/abi.h -include asm/errno.h -x c /dev/null
ABI_FAMILIES = O|AT|F|FD|S|SEEK|PROT|MAP|CLONE|CLOCK|SA|SI|CLD|ILL|FPE|SEGV|BUS|TRAP
ABI_NAMES = E[A-Z0-9]+|SIG[A-Z0-9]+|($(ABI_FAMILIES))_[A-Z_]+|POLL[A-Z]+|[RWX]_OK|W(NOHANG|UNTRACED|CONTINUED)
$(OUT)/constants.c: $(FOLDER)/abi.h include/linux.h $(SETTINGS)
	@mkdir -p $(@D)
	$(CC) -E -dM $(ABI) | sed -En 's/^#define ($(ABI_NAMES)) .*/"\1" = \1,/p' | LC_ALL=C sort > $@.in
	{ echo 'enum abi_constant {'; $(CC) -E -P $(subst -include,-imacros,$(ABI)) $@.in | tr -d '"'; echo '};'; } > $@

$(OUT)/proc/missing_call.c.o: $(OUT)/linux_calls.h
$(OUT)/linux_calls.h: $(SETTINGS)
	@mkdir -p $(@D)
	$(CC) -E -dM -include asm/unistd.h -x c /dev/null | \
		sed -En 's/^#define __NR_([a-z0-9_]+) ([0-9]+)$$/[\2] = "\1",/p' | LC_ALL=C sort > $@

$(OUT)/constants.o: $(OUT)/constants.c
	$(CC) $(CFLAGS) -fno-eliminate-unused-debug-types -c -o $@ $<

.DELETE_ON_ERROR:
-include $(OBJECTS:.o=.d) $(OUT)/offsets.d
