/** Awkward x86-64 functions. specimen.ts explains the listings. */
import type { Specimen } from './specimen.js';

export const X86_CORPUS: readonly Specimen[] = [
  {
    name: 'a leaf with two returns',
    listing: `
      f:
      +  48 85 ff                    test %rdi, %rdi
      +  74 05                       je 1f
      +  48 8d 04 3f                 lea (%rdi,%rdi), %rax
      R  c3                          ret
      +  b8 01 00 00 00           1: mov $1, %eax
      R  c3                          ret`,
    calls: [
      [0, 1],
      [5, 10],
    ],
  },
  {
    // The emulator does these two itself, with the providers' decoder, so here the processor is no witness.
    name: 'loops that look at the zero flag',
    listing: `
      f:
      +  48 89 f9                    mov %rdi, %rcx
      +  31 c0                       xor %eax, %eax
      +  ff c0                    1: inc %eax
      +  39 c0                       cmp %eax, %eax
      +  e1 fa                       loope 1b
      +  48 89 f9                    mov %rdi, %rcx
      +  83 c0 0a                 2: add $10, %eax
      +  e0 fb                       loopne 2b
      R  c3                          ret`,
    calls: [
      [1, 11],
      [3, 33],
    ],
  },
  {
    name: 'a constant whose bytes spell ret and int3',
    listing: `
      f:
      +  b8 c3 cc c9 c3              mov $0xc3c9ccc3, %eax
      +  0f b6 c4                    movzbl %ah, %eax
      R  c3                          ret`,
    calls: [[0, 204]],
  },
  {
    name: 'a loop back to the first instruction',
    listing: `
      f:
      +  48 ff cf                 1: dec %rdi
      L  75 fb                       jne 1b
      +  48 8d 47 07                 lea 7(%rdi), %rax
      R  c3                          ret`,
    calls: [
      [1, 7],
      [9, 7],
    ],
  },
  {
    name: 'a first instruction that branches to itself',
    listing: `
      f:
      +  e2 fe                    1: loop 1b
      R  c3                          ret`,
    noEntry: 'branches to itself',
    calls: [],
  },
  {
    name: 'direct and conditional tail calls',
    listing: `
      f:
      +  48 85 ff                    test %rdi, %rdi
      R  75 07                       jne 2f
      R  eb 00                       jmp 1f
      end f
      g:
      +  48 8d 47 64              1: lea 100(%rdi), %rax
      +  c3                          ret
      end g
      h:
      +  48 8d 87 c8 00 00 00     2: lea 200(%rdi), %rax
      +  c3                          ret`,
    calls: [
      [0, 100],
      [1, 201],
    ],
  },
  {
    name: 'indirect tail calls, through a register and through memory',
    listing: `
      f:
      +  48 8d 05 10 00 00 00        lea 2f(%rip), %rax
      +  48 85 ff                    test %rdi, %rdi
      +  74 02                       je 1f
      R  ff e0                       jmp *%rax
      +  48 89 44 24 f8           1: mov %rax, -8(%rsp)
      R  ff 64 24 f8                 jmp *-8(%rsp)
      end f
      g:
      +  48 8d 47 03              2: lea 3(%rdi), %rax
      +  c3                          ret`,
    calls: [
      [0, 3],
      [1, 4],
    ],
  },
  {
    name: 'a jump table after the function',
    listing: `
      f:
      +  48 8d 15 15 00 00 00        lea 3f(%rip), %rdx
      +  48 63 04 ba                 movslq (%rdx,%rdi,4), %rax
      +  48 01 d0                    add %rdx, %rax
      R  ff e0                       jmp *%rax
      +  b8 0a 00 00 00           1: mov $10, %eax
      R  c3                          ret
      +  b8 14 00 00 00           2: mov $20, %eax
      R  c3                          ret
      end f
      -  f4 ff ff ff fa ff ff ff  3: .long 1b - 3b, 2b - 3b`,
    calls: [
      [0, 10],
      [1, 20],
    ],
  },
  {
    name: 'a jump table inside the function',
    listing: `
      f:
      +  48 8d 15 09 00 00 00        lea 3f(%rip), %rdx
      +  48 63 04 ba                 movslq (%rdx,%rdi,4), %rax
      +  48 01 d0                    add %rdx, %rax
      R  ff e0                       jmp *%rax
      -  08 00 00 00 0e 00 00 00  3: .long 1f - 3b, 2f - 3b
      +  b8 0a 00 00 00           1: mov $10, %eax
      R  c3                          ret
      +  b8 14 00 00 00           2: mov $20, %eax
      R  c3                          ret`,
    calls: [
      [0, 10],
      [1, 20],
    ],
    foolsSweep: true,
  },
  {
    name: 'a computed jump with no table',
    listing: `
      f:
      +  48 8d 05 09 00 00 00        lea 1f(%rip), %rax
      +  48 6b ff 06                 imul $6, %rdi, %rdi
      +  48 01 f8                    add %rdi, %rax
      +  ff e0                       jmp *%rax
      -  b8 0a 00 00 00           1: mov $10, %eax
      -  c3                          ret
      -  b8 14 00 00 00              mov $20, %eax
      -  c3                          ret`,
    noReturn: 'indirect jump',
    calls: [
      [0, 10],
      [1, 20],
    ],
  },
  {
    name: 'data that decodes as pop and ret',
    listing: `
      f:
      +  48 8d 05 02 00 00 00        lea 1f(%rip), %rax
      +  eb 02                       jmp 2f
      -  5d c3                    1: .byte 0x5d, 0xc3
      +  0f b6 04 38              2: movzbl (%rax,%rdi), %eax
      R  c3                          ret`,
    calls: [
      [0, 93],
      [1, 195],
    ],
    foolsSweep: true,
  },
  {
    name: 'data that the symbol table names',
    listing: `
      f:
      +  48 8d 05 05 00 00 00        lea 1f(%rip), %rax
      +  0f b6 04 38                 movzbl (%rax,%rdi), %eax
      R  c3                          ret
      byte_table:
      -  90 c3                    1: .byte 0x90, 0xc3`,
    calls: [
      [0, 144],
      [1, 195],
    ],
    foolsSweep: true,
  },
  {
    name: 'a string whose address is taken by a call',
    listing: `
      f:
      +  e8 02 00 00 00              call 1f
      -  50 51                       .ascii "PQ"
      +  58                       1: pop %rax
      +  0f b6 04 38                 movzbl (%rax,%rdi), %eax
      +  c3                          ret`,
    noReturn: 'calls into itself',
    calls: [
      [0, 80],
      [1, 81],
    ],
    foolsSweep: true,
  },
  {
    name: 'data after a call that never returns',
    listing: `
      f:
      +  48 85 ff                    test %rdi, %rdi
      +  74 06                       je 2f
      +  e8 09 00 00 00              call 3f
      -  c3                       1: .byte 0xc3
      +  0f b6 05 f8 ff ff ff     2: movzbl 1b(%rip), %eax
      R  c3                          ret
      end f
      fatal:
      +  0f 0b                    3: ud2`,
    calls: [[0, 195]],
    foolsSweep: true,
  },
  {
    name: 'a branch over a lock prefix, into the instruction',
    listing: `
      f:
      +  48 89 7c 24 f8              mov %rdi, -8(%rsp)
      +  48 85 ff                    test %rdi, %rdi
      +  74 01                       je 1f + 1
      +  f0 48 ff 44 24 f8        1: lock incq -8(%rsp)
      +  48 8b 44 24 f8              mov -8(%rsp), %rax
      R  c3                          ret`,
    calls: [
      [0, 1],
      [4, 5],
    ],
  },
  {
    name: 'a return hidden in another instruction',
    listing: `
      f:
      +  31 c0                       xor %eax, %eax
      +  48 85 ff                    test %rdi, %rdi
      +  74 01                       je 1f + 1
      +  b0 c3                    1: mov $0xc3, %al
      +  c3                          ret`,
    noReturn: 'inside another instruction',
    calls: [
      [0, 0],
      [1, 195],
    ],
  },
  {
    name: 'code that reads its own instruction',
    listing: `
      f:
      +  0f b6 05 00 00 00 00        movzbl 1f(%rip), %eax
      -  c3                       1: ret`,
    noReturn: 'as data',
    calls: [[0, 195]],
    foolsSweep: true,
  },
  {
    name: 'a symbol nested in the function',
    listing: `
      f:
      +  48 ff c7                    inc %rdi
      inner:
      +  48 8d 04 3f                 lea (%rdi,%rdi), %rax
      +  c3                          ret`,
    noReturn: 'shares its code with inner',
    calls: [[1, 4]],
  },
  {
    name: "a symbol that starts inside another's instruction",
    listing: `
      outer:
      +  b0                          .byte 0xb0
      f:
      -  90                          nop
      +  48 8d 47 01                 lea 1(%rdi), %rax
      R  c3                          ret`,
    noEntry: 'inside another instruction',
    calls: [[3, 4]],
  },
  {
    name: 'an alias with no size',
    listing: `
      __f:
      end __f
      f:
      +  48 8d 47 01                 lea 1(%rdi), %rax
      R  c3                          ret`,
    calls: [[2, 3]],
  },
  {
    name: 'a function that runs on into the next',
    listing: `
      f:
      +  48 ff c7                    inc %rdi
      end f
      g:
      +  48 8d 04 3f                 lea (%rdi,%rdi), %rax
      +  c3                          ret`,
    noReturn: 'runs out',
    calls: [[1, 4]],
  },
  {
    name: 'a cold part, which returns or jumps back',
    listing: `
      f:
      +  48 85 ff                    test %rdi, %rdi
      +  75 04                       jne 2f
      +  48 89 f8                 1: mov %rdi, %rax
      R  c3                          ret
      end f
      f.cold:
      +  48 ff c7                 2: inc %rdi
      +  48 83 ff 02                 cmp $2, %rdi
      +  75 f3                       jne 1b
      +  b8 32 00 00 00              mov $50, %eax
      R  c3                          ret`,
    calls: [
      [0, 0],
      [1, 50],
      [2, 3],
    ],
  },
  {
    name: 'an instruction that holds off interrupts',
    listing: `
      f:
      -  fb                          sti
      +  f4                          hlt
      R  c3                          ret`,
    noEntry: 'holds off interrupts',
    calls: [],
  },
  {
    name: 'a return from a trap',
    listing: `
      f:
      +  48 83 c4 10                 add $16, %rsp
      -  48 cf                       iretq`,
    calls: [],
  },
];
