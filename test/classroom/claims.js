// What each lesson's prose and answers claim, beyond the output that it shows. `outputs` are those of its scripts, in
// order, with runs of spaces made single. `again` runs one as the command line would, with changes.

const numbers = (text) => (text.match(/\d+/g) ?? []).map(Number);
const last = (text) => numbers(text).at(-1);
const count = (text, pattern) => text.split(pattern).length - 1;
const valueFor = (text, key) => Number(new RegExp(`^${key} (\\d+)$`, 'm').exec(text)?.[1] ?? 0);
const within = (t, value, least, most, what) => t.ok(value >= least && value <= most, `${what}: ${value}`);
const replacing = (from, to) => ({ edit: (line) => line.replace(from, to) });
const SAFE = replacing(/ --sabotage \S+/, '');

export const CLAIMS = {
  async '01-one-liners.md'({ t, outputs, again }) {
    t.match(outputs[2], /^ran ls \/bin$/m);
    const { output } = await again(1, {
      edit: (line) => line.replace('/pid == $target/', '').replace('probefunc', 'execname'),
    });
    t.ok(valueFor(output, 'dtrace') > 0, "without the predicate, dtrace's own calls are counted");
  },

  async '02-system-call.md'({ t, outputs }) {
    t.equal(count(outputs[0], '-> sys_write'), 1, 'only the write of one byte is followed');
  },

  async '03-patching.md'({ t, arch, outputs, again }) {
    if (arch === 'x86_64') {
      t.match((await again(1)).output, /"int3", over "pushq %rbp".*is emulated.*%rsp = /s);
      t.match((await again(0, replacing('fbt::sys_write:entry /0/ {}', ''))).output, 'write 55, read 55');
    } else {
      t.match((await again(2)).output, /"ta 0x38", over .* delay slot.*has run already/s);
    }
    t.match((await again(4, SAFE)).output, /does not match any probes/);
    t.match(outputs[6], arch === 'x86_64' ? /^909090cc$/m : /^91d02038$/m);
  },

  async '04-dif.md'({ t, outputs, again }) {
    const { output: told } = await again(1);
    const branches = Array.from(told.matchAll(/^(\d\d) b[a-z]+ (\d+) /gm));
    t.ok(branches.length >= 2 && branches.every(([, from, to]) => Number(to) > Number(from)), 'branches go forwards');
    t.match(told, /^\+8 6c 6f 6e 67 00 .* printf\(\) "long"\n\n/m, 'the record has the string, and no format');
    const dif = (text) => text.match(/^\d\d: .*/gm);
    t.same(dif((await again(2, { arch: 'sparc64' })).output), dif(outputs[2]));
  },

  async '05-bad-pointer.md'({ t, arch, outputs, again }) {
    t.match(outputs[0], /^alive$/m);
    t.match(
      (await again(0)).output,
      /flag is set.*processor takes.*tests the no-fault flag.*stepped over.*is aborted/s,
    );
    t.notMatch(outputs[1], /^alive$/m);
    if (arch === 'x86_64')
      t.match((await again(3, replacing(' --arch sparc64', ''))).output, /^\d+$/m, 'x86-64 gives a value');

    const stolen = await again(4, { keys: '%' });
    t.same([stolen.output.includes('stole %'), stolen.echoed.includes('%')], [true, false]);
    const kept = await again(4, { ...SAFE, keys: '%' });
    t.same([kept.output.includes('invalid address'), kept.echoed.includes('%')], [true, true]);
    t.match((await again(5, SAFE)).output, /^alive$/m);

    const untouched = await again(0, replacing('*(int *)8', '*(int *)copyin((uregs[R_SP] - 0x40000) & ~7, 4)'));
    t.match(untouched.output, /invalid address \(0x7f/, "a page of the program's stack that it has not touched");
  },

  async '06-not-native.md'({ t, again }) {
    t.match((await again(3, replacing('--edit-dif', '-S --edit-dif'))).output, /^01: 11000000 ba 0$/m);
  },

  async '07-your-program.md'({ t, outputs }) {
    t.match(outputs[1], /^610$/m);
  },

  async '08-page-faults.md'({ t, arch, outputs, again }) {
    const pages = arch === 'x86_64' ? 256 : 128;
    within(t, last(outputs[0]), pages, pages + 9, 'pages for a buffer that is filled');
    within(t, last(outputs[1]), 1, 9, 'pages for one that is not');
    t.ok(valueFor(outputs[2], 'vm_resolve') > 10 * valueFor(outputs[2], 'vm_fault'));
    within(t, count(outputs[3], 'copies a page'), 1, 9, 'pages copied');
    const [, parent] = /^(\d+) forks/m.exec(outputs[3]);
    t.match(outputs[3], `${parent} copies a page`, 'the parent copies too');
    const commonest = (await again(2, replacing('probefunc', 'stack()'))).output.trim().split('\n\n').at(-1);
    t.match(commonest, /kernel`(memory_read|file_read|sys_read)/);
  },

  async '09-scheduling.md'({ t, outputs, again }) {
    const turns = Array.from(outputs[0].matchAll(/^(\d+) \|@* (\d+)$/gm), ([, ms, times]) => [
      Number(ms),
      Number(times),
    ]);
    const total = turns.reduce((sum, [, times]) => sum + times, 0);
    within(t, total, 70, 100, 'turns');
    within(t, turns.find(([ms]) => ms === 20)[1] / total, 0.8, 1, 'those of 20 ms');
    const changes = Array.from(outputs[1].matchAll(/(\d+) to (\d+)/g), ([, from, to]) => to - from);
    t.ok(changes.filter((change) => change === -10).length >= 2, `priority changes: ${changes}`);

    const folded = (await again(2, replacing('-q', '-q --format folded'))).output.split('\n');
    const samples = (pattern) => folded.reduce((sum, line) => sum + (pattern.test(line) ? last(line) : 0), 0);
    within(t, samples(/^sort;.*kernel`/) / samples(/^sort;/), 0, 0.15, "the kernel's share of sort");
    within(t, samples(/^dd;.*kernel`/) / samples(/^dd;/), 0.51, 1, "the kernel's share of dd");
  },

  async '10-buffer-size.md'({ t, arch, outputs }) {
    const values = Array.from(outputs[0].matchAll(/^\d+ (\d+)$/gm), ([, value]) => Number(value));
    t.same(values.slice(0, 6), [512, 64, 4, 512, 64, arch === 'x86_64' ? 64 : 32]);
    within(t, values[7] / values[6], 0, 1 / 3, 'the time at 4 KiB against 512 bytes');
    within(t, values[8] / values[7], 0.95, 1, 'the time at 64 KiB against 4 KiB');
    t.equal(Number(/(\d+) drops/.exec(outputs[1])[1]) + count(outputs[1], 'write\n'), 1000, 'every drop is counted');
    t.notMatch(outputs[2], /drop/);
  },

  async '11-probe-effect.md'({ t, outputs }) {
    const [bare, counted, filtered] = outputs.map((output) => {
      const [elapsed, own] = numbers(/elapsed.*/.exec(output)[0]);
      return { elapsed, own };
    });
    within(t, bare.elapsed, 10_000, 50_000, 'untraced');
    within(t, counted.elapsed, 900_000, 1_100_000, 'traced');
    t.ok(counted.elapsed > 20 * bare.elapsed);
    within(t, counted.own / bare.own, 0.85, 1.15, 'vtimestamp');
    within(t, (counted.elapsed - bare.elapsed) / 1973, 490, 510, 'one firing');
    within(t, filtered.elapsed / counted.elapsed, 0.98, 1.02, 'with a false predicate');
  },
};
