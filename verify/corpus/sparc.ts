/** Awkward SPARC V9 functions. specimen.ts explains the listings. */
import type { Specimen } from './specimen.js';

export const SPARC_CORPUS: readonly Specimen[] = [
  {
    name: 'a window, and a result that restore computes',
    listing: `
      f:
      +  9de3bf50              save %sp, -176, %sp
      R  81c7e008              ret
      +  91ee2007              restore %i0, 7, %o0`,
    calls: [
      [1, 8],
      [30, 37],
    ],
  },
  {
    name: 'a leaf whose result is computed in the delay slot',
    listing: `
      f:
      R  81c3e008              retl
      +  912a3002              sllx %o0, 2, %o0`,
    calls: [[3, 12]],
  },
  {
    name: "return, whose delay slot runs in the caller's window",
    listing: `
      f:
      +  9de3bf50              save %sp, -176, %sp
      R  81cfe008              return %i7 + 8
      +  904a0008              mulx %o0, %o0, %o0`,
    calls: [[3, 9]],
  },
  {
    name: 'a result that is loaded in the delay slot',
    listing: `
      f:
      +  d073a87f              stx %o0, [%sp + 2047 + 128]
      R  81c3e008              retl
      +  d05ba87f              ldx [%sp + 2047 + 128], %o0`,
    calls: [[77, 77]],
  },
  {
    name: 'a tail call by call and restore',
    listing: `
      f:
      +  9de3bf50              save %sp, -176, %sp
      R  40000002              call 1f
      +  91ee2001              restore %i0, 1, %o0
      end f
      g:
      +  81c3e008           1: retl
      +  90022064              add %o0, 100, %o0`,
    calls: [[1, 102]],
  },
  {
    name: 'a tail call that puts %o7 back',
    listing: `
      f:
      +  8210000f              mov %o7, %g1
      R  40000002              call 1f
      +  9e100001              mov %g1, %o7
      end f
      g:
      +  81c3e008           1: retl
      +  90022064              add %o0, 100, %o0`,
    calls: [[1, 101]],
  },
  {
    name: 'tail calls by conditional and annulled branches',
    listing: `
      f:
      +  80a22001              cmp %o0, 1
      R  22680006              be,a %xcc, 1f
      +  90022005              add %o0, 5, %o0
      R  0aca0004              brnz %o0, 1f
      +  912a3002              sllx %o0, 2, %o0
      R  30680002              ba,a %xcc, 1f
      -  81c3e008              .word 0x81c3e008
      end f
      g:
      +  81c3e008           1: retl
      +  90022064              add %o0, 100, %o0`,
    calls: [
      [0, 100],
      [1, 106],
      [2, 108],
    ],
  },
  {
    name: 'an indirect tail call',
    listing: `
      f:
      +  9de3bf50              save %sp, -176, %sp
      +  83414000           1: rd %pc, %g1
      R  81c0600c              jmp %g1 + (2f - 1b)
      +  91ee2001              restore %i0, 1, %o0
      end f
      g:
      +  81c3e008           2: retl
      +  90022064              add %o0, 100, %o0`,
    calls: [[1, 102]],
  },
  {
    name: 'an indirect tail call whose delay slot overwrites the target',
    listing: `
      f:
      +  83414000           1: rd %pc, %g1
      R  81c0600c              jmp %g1 + (2f - 1b)
      +  82102064              mov 100, %g1
      end f
      g:
      +  81c3e008           2: retl
      +  90020001              add %o0, %g1, %o0`,
    calls: [[1, 101]],
  },
  {
    name: 'a return whose delay slot overwrites the return address',
    listing: `
      f:
      +  81c3e008              retl
      +  9e100000              clr %o7`,
    noReturn: 'overwrites its target',
    calls: [[5, 5]],
  },
  {
    name: 'a loop back to the first instruction',
    listing: `
      f:
      +  90a22001           1: subcc %o0, 1, %o0
      L  126fffff              bne %xcc, 1b
      +  92102007              mov 7, %o1
      R  81c3e008              retl
      +  90100009              mov %o1, %o0`,
    calls: [
      [1, 7],
      [9, 7],
    ],
  },
  {
    name: "a first instruction that is the loop's own branch",
    listing: `
      f:
      L  2aca0000           1: brnz,a %o0, 1b
      +  90222001              sub %o0, 1, %o0
      R  81c3e008              retl
      +  01000000              nop`,
    calls: [
      [0, 0],
      [6, 0],
    ],
  },
  {
    name: "a branch to a return's delay slot",
    listing: `
      f:
      +  0aca0003              brnz %o0, 1f
      +  01000000              nop
      R  81c3e008              retl
      +  90022001           1: add %o0, 1, %o0
      R  81c3e008              retl
      +  90020008              add %o0, %o0, %o0`,
    calls: [
      [0, 1],
      [4, 10],
    ],
  },
  {
    name: 'a jump table before the function',
    listing: `
      -  00000020 00000028  3: .word 1f - 3b, 2f - 3b
      f:
      +  83414000           4: rd %pc, %g1
      +  82206008              sub %g1, 4b - 3b, %g1
      +  912a3002              sllx %o0, 2, %o0
      +  c4404008              ldsw [%g1 + %o0], %g2
      R  81c04002              jmp %g1 + %g2
      +  01000000              nop
      R  81c3e008           1: retl
      +  9010200a              mov 10, %o0
      R  81c3e008           2: retl
      +  90102014              mov 20, %o0`,
    calls: [
      [0, 10],
      [1, 20],
    ],
  },
  {
    name: 'a jump table inside the function',
    listing: `
      f:
      +  83414000           4: rd %pc, %g1
      +  82006018              add %g1, 3f - 4b, %g1
      +  912a3002              sllx %o0, 2, %o0
      +  c4404008              ldsw [%g1 + %o0], %g2
      R  81c04002              jmp %g1 + %g2
      +  01000000              nop
      -  00000008 00000010  3: .word 1f - 3b, 2f - 3b
      R  81c3e008           1: retl
      +  9010200a              mov 10, %o0
      R  81c3e008           2: retl
      +  90102014              mov 20, %o0`,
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
      +  83414000           4: rd %pc, %g1
      +  912a3003              sllx %o0, 3, %o0
      +  82004008              add %g1, %o0, %g1
      +  81c06014              jmp %g1 + (1f - 4b)
      +  01000000              nop
      -  81c3e008           1: retl
      -  9010200a              mov 10, %o0
      -  81c3e008              retl
      -  90102014              mov 20, %o0`,
    noReturn: 'indirect jump',
    calls: [
      [0, 10],
      [1, 20],
    ],
  },
  {
    name: 'data that decodes as ret and restore',
    listing: `
      f:
      +  83414000           4: rd %pc, %g1
      +  10680004              ba %xcc, 2f
      +  8200600c              add %g1, 1f - 4b, %g1
      -  81c7e008 81e80000  1: .word 0x81c7e008, 0x81e80000
      R  81c3e008           2: retl
      +  d0084008              ldub [%g1 + %o0], %o0`,
    calls: [
      [1, 199],
      [5, 232],
    ],
    foolsSweep: true,
  },
  {
    name: 'data in the slot of an annulled branch',
    listing: `
      f:
      +  83414000           4: rd %pc, %g1
      +  30680002              ba,a %xcc, 2f
      -  01000000           1: .word 0x01000000
      R  81c3e008           2: retl
      +  d0086008              ldub [%g1 + (1b - 4b)], %o0`,
    calls: [[0, 1]],
    foolsSweep: true,
  },
  {
    name: 'data whose address is taken by a call',
    listing: `
      f:
      +  9de3bf50              save %sp, -176, %sp
      +  40000003              call 1f
      +  01000000              nop
      -  81c3e008              .word 0x81c3e008
      +  f00bc018           1: ldub [%o7 + %i0], %i0
      +  81c7e008              ret
      +  81e80000              restore`,
    noReturn: 'calls into itself',
    calls: [
      [8, 129],
      [9, 195],
    ],
    foolsSweep: true,
  },
  {
    name: 'code that reads its own instruction',
    listing: `
      f:
      +  83414000           4: rd %pc, %g1
      +  d0086008              ldub [%g1 + (1f - 4b)], %o0
      -  81c3e008           1: retl
      -  01000000              nop`,
    noReturn: 'as data',
    calls: [[0, 129]],
    foolsSweep: true,
  },
  {
    name: 'a control-transfer couple',
    listing: `
      f:
      +  90022001              add %o0, 1, %o0
      -  10680003              ba %xcc, 1f
      -  10680004              ba %xcc, 2f
      -  01000000              nop
      -  90022009           1: add %o0, 9, %o0
      -  90022064              add %o0, 100, %o0
      -  81c3e008           2: retl
      -  01000000              nop`,
    noReturn: 'cannot be followed',
    calls: [[1, 11]],
  },
  {
    name: 'a symbol nested in the function',
    listing: `
      f:
      +  90022001              add %o0, 1, %o0
      inner:
      +  81c3e008              retl
      +  90020008              add %o0, %o0, %o0`,
    noReturn: 'shares its code with inner',
    calls: [[1, 4]],
  },
  {
    name: 'an alias with no size',
    listing: `
      __f:
      end __f
      f:
      R  81c3e008              retl
      +  90022001              add %o0, 1, %o0`,
    calls: [[2, 3]],
  },
  {
    name: 'a function that runs on into the next',
    listing: `
      f:
      +  90022001              add %o0, 1, %o0
      end f
      g:
      +  81c3e008              retl
      +  90020008              add %o0, %o0, %o0`,
    noReturn: 'runs out',
    calls: [[1, 4]],
  },
  {
    name: 'a return from a trap',
    listing: `
      f:
      +  83504000              rdpr %tnpc, %g1
      -  83f00000              retry`,
    calls: [],
  },
];
