// The decoders against GNU objdump, over a whole C library.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import t from 'tap';
import { loadDisassembler } from '../../dist/emulator/disassemble.js';
import { bytesOfWords, decodeSparc, isDelayed } from '../../dist/emulator/sparc/decode.js';
import { decodeX86, RIP } from '../../dist/emulator/x86/decode.js';
import { LONG_TESTS } from '../support/guests.js';

const PART_END = 0x60000;
const LONGEST_INSTRUCTION = 15;

/** Each instruction of a library, or of its first part unless the long tests are on. */
function listing(objdump, library, ...options) {
  if (!existsSync(library)) return undefined;
  const part = LONG_TESTS ? [] : [`--stop-address=${PART_END}`];
  const { stdout, status } = spawnSync(objdump, ['-d', '-j', '.text', ...part, ...options, library], {
    encoding: 'latin1',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) return undefined;
  const instructions = Array.from(
    stdout.matchAll(/^ *([0-9a-f]+):\t([0-9a-f ]+)\t(.*)$/gm),
    ([, address, bytes, text]) => ({
      address: Number.parseInt(address, 16),
      bytes: Buffer.from(bytes.replaceAll(' ', ''), 'hex'),
      text,
    }),
  );
  // Where it is told to stop, objdump may have only the start of an instruction.
  return LONG_TESTS ? instructions : instructions.filter(({ address }) => address < PART_END - LONGEST_INSTRUCTION);
}

function x86FlowOf(text) {
  const [, name, operand] = /^(?:(?:bnd|notrack|repz|addr32|data16|rex\.W) +)*(\S+) *(.?)/.exec(text);
  if (name === 'ret') return 'return';
  if (name === 'ud2') return 'stop';
  if (name === 'call' || name === 'jmp')
    return `${operand === '*' ? 'indirect-' : ''}${name === 'jmp' ? 'jump' : name}`;
  return /^(j|loop|xbegin)/.test(name) ? 'branch' : 'next';
}

const x86 = listing('objdump', '/lib/x86_64-linux-gnu/libc.so.6', '--insn-width=15');

t.test('x86-64 lengths, flow and addresses', { skip: !x86 && 'needs objdump and an x86-64 glibc' }, async (t) => {
  const wrong = x86.filter(({ address, bytes, text }) => {
    // objdump shows fwait and the instruction after it as one.
    if (bytes[0] === 0x9b) return false;
    const decoded = decodeX86(Buffer.concat([bytes, Buffer.alloc(15)]), 0);
    if (decoded?.length !== bytes.length || decoded.flow !== x86FlowOf(text)) return true;
    if (decodeX86(bytes, 0, bytes.length - 1)) return true;
    const beyond = (distance) => ` ${(address + bytes.length + distance).toString(16)} <`;
    if (['branch', 'jump', 'call'].includes(decoded.flow)) return !text.includes(beyond(decoded.immediate));
    if ((decoded.memory?.base === RIP) !== text.includes('(%rip)')) return true;
    return decoded.memory?.base === RIP && !text.includes(beyond(bytes.readInt32LE(decoded.memory.displacementAt)));
  });
  t.ok(x86.length > 10_000, `${x86.length} instructions`);
  t.same(wrong.slice(0, 10), []);
});

t.test('x86-64 forms that a C library lacks', async (t) => {
  const lengths = {
    'a1 8877665544332211': 9, // movabs 0x1122334455667788, %eax
    '67 a1 44332211': 6, // the same with a 32-bit address
    'c8 1000 00': 4, // enter $16, $0
    '66 81 c1 3412': 5, // add $0x1234, %cx
    '48 66 b8 3412': 5, // a REX prefix that is not last does not count
    'f6 d0': 2, // not %al, which shares its opcode with test
    'c4 e3 79 0f c1 04': 6, // vpalignr $4, %xmm1, %xmm0, %xmm0
    '62 f1 7c 48 10 05 00000000': 10, // vmovups 0(%rip), %zmm0
    '06': undefined, // push %es
    'ff f8': undefined,
    [`${'66'.repeat(15)} 90`]: undefined,
  };
  for (const [digits, length] of Object.entries(lengths)) {
    t.equal(decodeX86(Buffer.from(digits.replaceAll(' ', ''), 'hex'), 0)?.length, length, digits);
  }
});

const sparc = listing('sparc64-linux-gnu-objdump', '/usr/sparc64-linux-gnu/lib/libc.so.6');

t.test('SPARC V9 text and delay slots', { skip: !sparc && 'needs the SPARC cross tools' }, async (t) => {
  const disassemble = await loadDisassembler('sparc64');
  // objdump has some more synthetic instructions, names for address spaces, and the VIS extensions.
  const fancy = /^(clr[bhx]|inc|dec|neg|btst|membar|wr|prefetch|cas|ldtw|sttw|unknown)|clr +\[|#ASI|^(ld|st)\w*a /;
  const plain = (text) => text.replace(/\s*(<.*|!.*)|0x|\s/g, '');
  let compared = 0;
  const wrong = sparc.flatMap(({ address, bytes, text }) => {
    const [{ text: ours }] = disassemble(bytes, address);
    const delayed = /^(b(?!tst|mask|shuffle)|fb|call|jmp|ret(?!ry))/.test(text);
    if (isDelayed(decodeSparc(bytes.readUInt32BE())) !== delayed) return `${text}: delay slot`;
    if (fancy.test(text) || ours.startsWith('.word')) return [];
    compared++;
    return plain(ours) === plain(text) ? [] : `${ours} for ${text}`;
  });
  t.ok(compared > 0.9 * sparc.length, `${compared} of ${sparc.length} instructions`);
  t.same(wrong.slice(0, 20), []);
});

t.test('text for the classroom', async (t) => {
  const textOf = async (architecture, bytes) =>
    (await loadDisassembler(architecture))(bytes, -0x80000000).map(({ text }) => text);
  t.same(await textOf('x86_64', Uint8Array.of(0xcc, 0x48, 0x89, 0xe5, 0xeb, 0xfa, 0x06)), [
    'int3',
    'movq %rsp, %rbp',
    'jmp 0xffffffff80000000',
    '.byte 0x6',
  ]);
  t.same(await textOf('sparc64', bytesOfWords(0x91d02038, 0x9de3bf50, 0x7ffffffe, 0x83f00000, 0x83518000)), [
    'ta 0x38',
    'save %sp, -176, %sp',
    'call 0xffffffff80000000',
    'retry',
    'rdpr %pstate, %g1',
  ]);
});
