// The basic types, and the annotations that the whole kernel uses.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef long ssize_t;
typedef long off_t;
typedef int pid_t;
typedef unsigned int uid_t;
typedef unsigned int gid_t;
typedef unsigned int mode_t;

typedef uint64_t paddr_t;  // A physical address.
typedef uintptr_t uaddr_t; // An address that a user program chose. Only user_copy.c follows one.
typedef uint64_t pte_t;    // A page-table entry. 0 means that there is nothing.
typedef uint64_t sigset_t; // Signal n is bit n - 1.
typedef int64_t nsec_t;

// The build turns inlining off, so that traces show the source's own calls. This is the exception.
#define INLINE static inline __attribute__((always_inline))

// Code that no provider may instrument. It may call only INLINE and NOPROBE functions until probes are safe again.
#define NOPROBE __attribute__((section(".text.noprobe")))

// Memory is sequentially consistent, so between two CPUs only the compiler could reorder accesses. This forbids it.
#define BARRIER() asm volatile("" : : : "memory")

#define NORETURN __attribute__((noreturn))
#define UNUSED __attribute__((unused))
#define ALIGNED(n) __attribute__((aligned(n)))
#define PRINTF(format_at) __attribute__((format(printf, format_at, format_at + 1)))

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROUND_DOWN(value, unit) ((value) / (unit) * (unit))
#define ROUND_UP(value, unit) ROUND_DOWN((value) + (unit) - 1, unit)
