// The machine's registers (docs/hardware.md), as offsets from devices_start.
#pragma once

#include "types.h"

#define DEVICES_PHYSICAL 0xf0000000UL

enum device_register {
	SYSTEM_MEMORY = 0x0000,
	SYSTEM_ENTROPY = 0x0004,
	SYSTEM_POWER = 0x0008,
	SYSTEM_CODE_ADDRESS = 0x000c,
	SYSTEM_CODE_LENGTH = 0x0010,
	SYSTEM_EPOCH = 0x0014,
	SYSTEM_WAIT = 0x0018,

	INTERRUPT_PENDING = 0x2000,
	INTERRUPT_ENABLE = 0x2004,
	INTERRUPT_ACKNOWLEDGE = 0x2008,

	TIMER_NOW_LOW = 0x4000,
	TIMER_NOW_HIGH = 0x4004,
	TIMER_ALARM_LOW = 0x4008,
	TIMER_ALARM_HIGH = 0x400c,
	TIMER_REACH_LOW = 0x4010,
	TIMER_REACH_HIGH = 0x4014,

	CONSOLE_RECEIVE = 0x6000,
	CONSOLE_STATUS = 0x6004,
	CONSOLE_TRANSMIT = 0x6008,
	CONSOLE_SIZE = 0x600c,

	DISK_SECTORS = 0x8000,
	DISK_SECTOR = 0x8004,
	DISK_COUNT = 0x8008,
	DISK_ADDRESS = 0x800c,
	DISK_COMMAND = 0x8010,
	DISK_STATUS = 0x8014,

	LINK_PORT = 0xa000,
	LINK_ADDRESS = 0xa004,
	LINK_LENGTH = 0xa008,
	LINK_COMMAND = 0xa00c,
	LINK_RESULT = 0xa010,

	PROCESSORS_COUNT = 0xc000,
	PROCESSORS_START_ADDRESS = 0xc008,
	PROCESSORS_START = 0xc00c,
	PROCESSORS_INTERRUPT = 0xc010,
	PROCESSORS_YIELD = 0xc014,
};

enum interrupt_line { LINE_CLOCK, LINE_PROFILE, LINE_CONSOLE, LINE_DISK, LINE_LINK, LINE_DTRACE, LINE_CPU, LINE_COUNT };
enum power_command { POWER_OFF, POWER_PANIC };

extern volatile uint32_t devices_start[];

INLINE uint32_t device_read(enum device_register offset)
{
	uint32_t value = devices_start[offset / 4];
	asm volatile("" : : : "memory"); // The device may have written to RAM.
	return value;
}

INLINE void device_write(enum device_register offset, uint32_t value)
{
	asm volatile("" : : : "memory"); // The device may read RAM.
	devices_start[offset / 4] = value;
}

void console_interrupt(void);
void disk_interrupt(void);
void link_interrupt(void);
