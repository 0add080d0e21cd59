import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { Cursor } from '../../../dist/images/bytes.js';
import { readExpression } from '../../../dist/images/elf/cfi/expression.js';
import { ExpressionMachine, FrameTable } from '../../../dist/images/elf/cfi.js';
import { Elf } from '../../../dist/images/elf/elf.js';
import { ARCHITECTURES, compile, compilerFor, lacks } from '../../support/compile.js';

const SOURCE = fileURLToPath(new URL('fixtures/symbols.c', import.meta.url));

const X86_REGISTERS = 'rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');
const registerName = (arch, number) => (arch === 'x86_64' ? X86_REGISTERS[number] : `r${number}`);

/** The rows of each function's table as binutils works them out. */
function* rowsByReadelf(arch, program) {
  const options = { encoding: 'utf8', maxBuffer: 1 << 26 };
  const listing = execFileSync(`${arch}-linux-gnu-readelf`, ['--debug-dump=frames-interp', program], options);
  for (const record of listing.split('\n\n')) {
    const [title, heading, ...rows] = record.trim().split('\n');
    if (!title.includes(' FDE ') || !heading) continue;
    const columns = heading.trim().split(/\s+/);
    const end = Number.parseInt(title.split('..')[1], 16);
    const parsed = rows.map((row) => {
      const cells = row.replace(/ \(\w+\)/g, '').split(/\s+/);
      return { ...Object.fromEntries(columns.map((name, i) => [name, cells[i]])), pc: Number.parseInt(cells[0], 16) };
    });
    yield* parsed.filter((row, i) => row.pc < (parsed[i + 1]?.pc ?? end));
  }
}

/** In readelf's notation. It has "u" both for a register that is untouched and for one that is undefined. */
function placeText(place, ownRegister) {
  const offset = `${place?.offset < 0 ? '' : '+'}${place?.offset}`;
  const texts = { stack: `c${offset}`, offset: `v${offset}`, 'at-expression': 'exp', expression: 'vexp' };
  if (place?.kind === 'register' && place.register !== ownRegister) return `r${place.register}`;
  return texts[place?.kind] ?? 'u';
}

for (const arch of ARCHITECTURES) {
  t.test(arch, { skip: lacks(compilerFor(arch)) }, async (t) => {
    const program = compile(arch, SOURCE, ['-O1', '-fasynchronous-unwind-tables']);
    const elf = new Elf(readFileSync(program));
    const table = new FrameTable(elf);

    const differences = [];
    let rows = 0;
    for (const row of rowsByReadelf(arch, program)) {
      const rule = table.ruleAt(row.pc);
      const others = arch === 'x86_64' ? X86_REGISTERS : [];
      const ours = rule && [
        rule.cfaExpression ? 'exp' : `${registerName(arch, rule.cfaRegister)}+${rule.cfaOffset}`,
        placeText(rule.returnAddress, arch === 'x86_64' ? 16 : 15),
        others.map((_, number) => placeText(rule.saved.find(({ register }) => register === number)?.place, number)),
      ];
      const theirs = [row.CFA, row.ra ?? 'u', others.map((name) => row[name] ?? 'u')];
      if (String(ours) !== String(theirs)) differences.push({ pc: row.pc.toString(16), ours, theirs });
      rows++;
    }
    t.ok(rows > 300, `glibc gives many rows to compare (${rows})`);
    t.same(differences.slice(0, 5), [], 'every row agrees with readelf');

    const { address, size } = elf.symbols.byName('main');
    t.equal(table.ruleAt(address + size - 4), table.ruleAt(address + size - 4), 'a rule is worked out once');
    t.equal(table.ruleAt(8), undefined, 'an address below all code has no rule');
    t.equal(table.ruleAt(elf.section('.data').address), undefined, 'nor has one above it');

    t.equal(table.ruleAt(address).isSignalFrame, false);
    if (arch === 'x86_64') t.ok(table.ruleAt(elf.symbols.byName('__restore_rt').address).isSignalFrame);
    if (arch !== 'sparc64') return;
    t.equal(table.ruleAt(address).windowSaved, false);
    t.equal(table.ruleAt(address + 4).windowSaved, true, 'after save');
  });
}

t.test('DWARF expressions', async (t) => {
  const registers = { 6: 0x7fff_0000_1000, 7: 0x7fff_0000_0f48, 16: 0x40_101b };
  const machine = new ExpressionMachine({
    register: (number) => registers[number] ?? Number.NaN,
    load: (address, size) => (address === registers[6] - 8 && size === 8 ? 0x1234 : Number.NaN),
  });
  const value = (hex, pushed) =>
    machine.evaluate(readExpression(new Cursor(Buffer.from(hex, 'hex'), true, 'a test')), pushed);
  t.equal(value('767806'), 0x1234, 'a realigned frame: *(rbp - 8)');
  t.equal(value('770880003f1a3b2a332422'), registers[7] + 16, 'the PLT: rsp + 8 + (((rip & 15) >= 11) << 3)');
  t.equal(value('381c09e01a', registers[6]), registers[6] - 32, '(CFA - 8) & -32');
  t.equal(value('313233171c1c'), 3 - (1 - 2), 'rot');
  t.equal(value('35311c1228faff2307'), 7, 'a loop that counts down');
  t.same(
    ['2ffdff', '7000', '3006', '22', 'e0', '2f0900'].map((hex) => value(hex)),
    Array(6).fill(Number.NaN),
    'an endless loop, a lost register, a bad load, an empty stack, an unknown operation, a wild branch',
  );
});
