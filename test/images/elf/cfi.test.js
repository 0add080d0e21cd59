import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { FrameTable } from '../../../dist/images/elf/cfi.js';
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
  if (place.kind === 'stack') return `c${place.offset < 0 ? '' : '+'}${place.offset}`;
  if (place.kind === 'unknown') return 'exp';
  return place.kind === 'none' || place.register === ownRegister ? 'u' : `r${place.register}`;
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
      const ours = rule && [
        `${registerName(arch, rule.cfaRegister)}+${rule.cfaOffset}`,
        placeText(rule.returnAddress, arch === 'x86_64' ? 16 : 15),
        arch === 'x86_64' ? placeText(rule.framePointer, 6) : 'u',
      ];
      const theirs = row.CFA === 'exp' ? undefined : [row.CFA, row.ra ?? 'u', row.rbp ?? 'u'];
      if (String(ours) !== String(theirs)) differences.push({ pc: row.pc.toString(16), ours, theirs });
      rows++;
    }
    t.ok(rows > 300, `glibc gives many rows to compare (${rows})`);
    t.same(differences.slice(0, 5), [], 'every row agrees with readelf');

    const { address, size } = elf.symbols.byName('main');
    t.equal(table.ruleAt(address + size - 4), table.ruleAt(address + size - 4), 'a rule is worked out once');
    t.equal(table.ruleAt(8), undefined, 'an address below all code has no rule');
    t.equal(table.ruleAt(elf.section('.data').address), undefined, 'nor has one above it');

    if (arch !== 'sparc64') return;
    t.match(table.ruleAt(address), { windowSaved: false, framePointer: { kind: 'register', register: 30 } });
    t.match(
      table.ruleAt(address + 4),
      { windowSaved: true, framePointer: { kind: 'stack', offset: 112 } },
      "after save, the caller's %fp belongs in the fifteenth slot of its window",
    );
  });
}
