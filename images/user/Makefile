# Builds the guest's programs and lays out its root file system in build/ARCH/root: make ARCH=x86_64|sparc64
ARCH ?= x86_64
BUILD ?= ../../build/$(ARCH)
ROOT := $(BUILD)/root
OBJ := $(BUILD)/user

CC := $(ARCH)-linux-gnu-gcc
AR := $(ARCH)-linux-gnu-ar
OBJCOPY := $(ARCH)-linux-gnu-objcopy

ifeq ($(ARCH),x86_64)
MACHINE := x86
MACHINE_FLAGS := -mgeneral-regs-only -fcf-protection=none
PAGE_SIZE := 4096
else ifeq ($(ARCH),sparc64)
MACHINE := sparc
MACHINE_FLAGS := -mcpu=v9 -mno-fpu
PAGE_SIZE := 8192
else
$(error ARCH must be x86_64 or sparc64)
endif

# These programs exist to be traced: each function in the source is one function, of that name, with a frame of its own.
TRACEABLE := -fno-omit-frame-pointer -fasynchronous-unwind-tables -fno-inline -fno-optimize-sibling-calls \
	-fno-ipa-sra -fno-ipa-cp -fno-ipa-icf -fno-partial-inlining -fno-reorder-blocks-and-partition
# Only the line tables are kept, and those outside the image: see inspect/bundled-lines.ts.
LINES := -g1 -fdebug-prefix-map=$(CURDIR)=images/user
CFLAGS := -std=gnu11 -O2 -Wall -Wextra -Werror -ffreestanding -fno-pie -fno-stack-protector -fno-ident -MMD \
	-nostdinc -isystem $(shell $(CC) -print-file-name=include) -Ilibc -Ilibc/$(MACHINE) \
	-ffunction-sections -fdata-sections -fno-tree-loop-distribute-patterns $(TRACEABLE) $(MACHINE_FLAGS) $(LINES)
LDFLAGS := -static -nostdlib -no-pie \
	-Wl,--gc-sections,--build-id=none,-z,noseparate-code,-z,noexecstack,-z,norelro,-z,max-page-size=$(PAGE_SIZE)

objects = $(patsubst %,$(OBJ)/%.o,$(basename $(sort $(wildcard $(1)))))
SMALL_PROGRAMS := $(basename $(notdir $(sort $(wildcard bin/*.c))))
PROGRAMS := $(addprefix $(OBJ)/programs/,$(SMALL_PROGRAMS) sh dtrace)
LIBC := $(OBJ)/libc.a

# The folder is laid out afresh each time, with stated modes, so that neither old files nor the umask reach an image.
.PHONY: all
all: $(PROGRAMS) $(OBJ)/programs/init
	@rm -rf $(ROOT)
	@install -d -m 755 $(addprefix $(ROOT)/,bin dev etc proc sbin usr usr/local usr/local/bin usr/sbin)
	@install -d -m 1777 $(ROOT)/tmp
	@install -m 755 $(PROGRAMS) $(ROOT)/bin
	@install -m 755 $(OBJ)/programs/init $(ROOT)/sbin
	@install -m 644 root/etc/* $(ROOT)/etc
	@ln -s test '$(ROOT)/bin/['
	@ln -s sh $(ROOT)/bin/ksh
	@ln -s ../bin $(ROOT)/usr/bin
	@ln -s ../../bin/dtrace $(ROOT)/usr/sbin/dtrace

$(OBJ)/programs/sh: $(call objects,sh/*.c)
$(OBJ)/programs/init: $(call objects,agent/init.c agent/agent.c agent/link.c agent/spawn.c)
$(OBJ)/programs/dtrace: $(call objects,agent/dtrace.c agent/agent.c agent/link.c agent/spawn.c)
$(addprefix $(OBJ)/programs/,$(SMALL_PROGRAMS)): $(OBJ)/programs/%: $(OBJ)/bin/%.o

$(PROGRAMS) $(OBJ)/programs/init: $(LIBC)
	@mkdir -p $(@D) $(OBJ)/lines
	$(CC) $(LDFLAGS) -Wl,--strip-debug -o $@ $(filter %.o,$^) $(LIBC)
	$(CC) $(LDFLAGS) -o $(OBJ)/lines/$(@F) $(filter %.o,$^) $(LIBC)
	$(OBJCOPY) --only-keep-debug -R '.debug_*' -R '!.debug_line*' --strip-symbol='*' --wildcard $(OBJ)/lines/$(@F)

$(LIBC): $(call objects,libc/*.c libc/$(MACHINE)/*.[cS])
	@rm -f $@
	$(AR) rcsD $@ $^

$(OBJ)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -c -o $@ $<

$(OBJ)/%.o: %.S Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -c -o $@ $<

-include $(wildcard $(OBJ)/*/*.d $(OBJ)/*/*/*.d)
