// What each lesson's prose and answers claim, beyond the output that it shows. `outputs` are those of its scripts, in
// order, with runs of spaces made single. `again` runs one as the command line would, with changes,
// and `withOptions` as the page would, with more options.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { splitCommand } from '../../dist/api/command/arguments.js';
import { dtlab, ROOT } from '../support/guests.js';

const numbers = (text) => (text.match(/\d+/g) ?? []).map(Number);
const last = (text) => numbers(text).at(-1);
const count = (text, pattern) => text.split(pattern).length - 1;
const valueFor = (text, key) => Number(new RegExp(`^${key} (\\d+)$`, 'm').exec(text)?.[1] ?? 0);
const within = (t, value, least, most, what) => t.ok(value >= least && value <= most, `${what}: ${value}`);
const replacing = (from, to) => ({ edit: (line) => line.replace(from, to) });
const SAFE = replacing(/ --sabotage \S+/, '');

/** What a hostile schedule brings about depends on the seed, and the lessons say to try others. */
async function atSomeSeed({ outputs, withOptions }, index, happens) {
  for (let seed = 0; seed < 4; seed++) {
    if (happens(seed === 0 ? outputs[index] : await withOptions(index, `--seed ${seed}`))) return true;
  }
  return false;
}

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
    within(
      t,
      values[8] / values[7],
      ...(arch === 'x86_64' ? [0.97, 1] : [0.45, 0.6]),
      'the time at 64 KiB against 4 KiB',
    );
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

  async '12-locks.md'({ t, outputs, withOptions }) {
    within(
      t,
      numbers(outputs[0].split('passwd')[1]).reduce((sum, each) => sum + each),
      24,
      200,
      'dozens of locks',
    );
    t.match(outputs[1].trim(), /page_lock \d+$/, 'it loses the most time');
    t.equal((await withOptions(1, '--cpus 1')).trim(), '');
  },

  async '13-races.md'({ t, outputs, withOptions }) {
    const [n, counted] = numbers(outputs[0]);
    t.ok(n < 2000 && counted === 2000, `${n} and ${counted}`);
    t.equal(await withOptions(0, ''), outputs[0]);
    t.equal(valueFor(outputs[2], '0') + valueFor(outputs[2], '1'), 600);
  },

  async '14-per-cpu.md'(lesson) {
    const { t, outputs } = lesson;
    t.ok(await atSomeSeed(lesson, 1, (output) => output !== outputs[0]), 'one flag does harm');
    t.ok(await atSomeSeed(lesson, 2, (output) => numbers(output).length > 150), 'records come twice');
  },

  async '15-deadman.md'({ t, outputs }) {
    within(t, last(outputs[0]), 9900, 10_100, 'firings of a millisecond before the deadman');
    t.notMatch(outputs[1], '75025');
  },

  async '16-pipes.md'({ t, outputs }) {
    t.match(outputs[0], /pipe.*fork.*becomes 1.*runs echo/s);
  },

  async '17-boot.md'({ t, outputs }) {
    t.match(outputs[0], /page_init.*cache_init/s);
    const [all, disk] = numbers(outputs[2]);
    within(t, disk / all, 0.5, 1, "the disk's share");
  },

  async '18-your-provider.md'({ t, arch, markdown }) {
    const cwd = join(ROOT, 'examples/provider');
    t.match(readFileSync(join(cwd, 'careless.js'), 'utf8'), /```js\n(.*?)```/s.exec(markdown)[1]);
    const [trace, verify] = Array.from(markdown.matchAll(/```console\ndtlab (.*)/g), ([, line]) => [
      ...splitCommand(line),
      '--arch',
      arch,
    ]);
    t.match(await dtlab(trace, { cwd }), { status: 0, stdout: /^hello\n6/ });
    t.match(await dtlab([...verify, '--jobs', '1'], { cwd }), {
      status: 1,
      stdout: /not ok.*text.*careless:kernel:sys_write:start/s,
    });
  },
};
