/**
 * `dtrace -h`: a C header with a macro for each probe and for its is-enabled test. Each probe is a nop with a note, as
 * notes.ts describes, so the header needs no other, and serves either guest.
 */
import type { DeclaredOperand, DeclaredProbe } from '../../dtrace/probe.js';
import { TYPE_NOTE, typeNoteStrings } from './type-notes.js';

const INTEGERS: Readonly<Record<number, string>> = { 1: 'char', 2: 'short', 4: 'int', 8: 'long' };

/** An operand in a register can always be read, but a compiler cannot spare more than these. */
const MOST_IN_REGISTERS = 8;

const macroName = (text: string) => text.toUpperCase().replace(/[^A-Z\d]/g, '_');
const quoted = (strings: readonly string[]) => strings.map((text) => `\\"${text}\\"`).join(', ');
const assembly = (lines: readonly string[]) => lines.map((line) => `\t\t"${line}\\n"`);

function note(section: string, flags: string, owner: string, version: number, contents: readonly string[]): string[] {
  return [
    `.pushsection ${section}, \\"${flags}\\", \\"note\\"`,
    `.balign 4; .4byte ${owner.length + 1}, 993f - 992f, ${version}; .asciz ${quoted([owner])}; .balign 4`,
    '992:',
    ...contents,
    '993: .balign 4; .popsection',
  ];
}

/** The argument is converted as a function with the probe's prototype would convert it. */
function converted({ kind, size, signed }: DeclaredOperand, name: string): string {
  if (kind === 'pointer') return `(unsigned long)(${name})`;
  const integer = `${signed ? 'signed' : 'unsigned'} ${INTEGERS[size]}`;
  if (kind === 'integer') return `(${integer})(${name})`;
  const both = `union { ${size === 4 ? 'float' : 'double'} value; ${integer} bits; } __dtrace_both`;
  return `__extension__({ ${both}; __dtrace_both.value = (${name}); __dtrace_both.bits; })`;
}

function probeText(probe: DeclaredProbe): string {
  const { provider, operands } = probe;
  const name = probe.name.replaceAll('-', '__');
  const macro = macroName(`${provider}_${probe.name}`);
  const semaphore = `${provider}_${name}_semaphore`;
  const places = operands.map(({ size, signed }, at) => `${signed ? '-' : ''}${size}@%${at}`).join(' ');
  const inputs = operands.map(
    (each, at) => `"${at < MOST_IN_REGISTERS ? 'nr' : 'nor'}"(${converted(each, `arg${at}`)})`,
  );
  const site = [
    '990: nop',
    // "?" keeps the note with its code, which the linker drops if it is a second copy of a C++ inline function.
    ...note('.note.stapsdt', '?', 'stapsdt', 3, [
      `.8byte 990b, _.stapsdt.base, ${semaphore}`,
      `.asciz ${quoted([provider, name, places])}`,
    ]),
  ];
  const { section, owner, version } = TYPE_NOTE;
  const types = note(section, '', owner, version, [`.asciz ${quoted(typeNoteStrings(probe))}`]);
  return [
    `__attribute__((weak, used, visibility("hidden"), section(".probes"))) volatile unsigned short ${semaphore} = 0;`,
    `__asm__(\n${assembly(types).join('\n')});`,
    `#define ${macro}_ENABLED() __builtin_expect(${semaphore} != 0, 0)`,
    [
      `#define ${macro}(${operands.map((_, at) => `arg${at}`).join(', ')})`,
      '\t__extension__({ __asm__ __volatile__(',
      ...assembly(site),
      `\t\t: : ${inputs.join(', ')} : "memory"); })`,
    ].join(' \\\n'),
  ].join('\n');
}

/** Debuggers work out how far a program has been moved from where this byte is. */
const BASE = [
  '.ifndef _.stapsdt.base',
  '.pushsection .stapsdt.base, \\"aG\\", \\"progbits\\", .stapsdt.base, comdat',
  '.weak _.stapsdt.base; .hidden _.stapsdt.base',
  '_.stapsdt.base: .space 1; .size _.stapsdt.base, 1; .popsection',
  '.endif',
];

export function headerText(probes: readonly DeclaredProbe[], fileName: string): string {
  const guard = `_${macroName(fileName)}`;
  const parts = [
    '/* Made by dtrace -h. Change the D file that it came from, not this. */',
    `#ifndef ${guard}\n#define ${guard}`,
    '#ifdef __cplusplus\nextern "C" {\n#endif',
    `__asm__(\n${assembly(BASE).join('\n')});`,
    ...probes.map(probeText),
    '#ifdef __cplusplus\n}\n#endif',
    '#endif',
  ];
  return `${parts.join('\n\n')}\n`;
}
