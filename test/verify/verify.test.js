// The suite as its users meet it: TAP, options, and faulty providers that it must catch and narrow down.

import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import t from 'tap';
import { Parser } from 'tap-parser';
import { verify } from '../../dist/index.js';
import { Baseline } from '../../dist/verify/baseline.js';
import { narrow } from '../../dist/verify/narrow.js';
import { Suite } from '../../dist/verify/suite.js';
import { CLI, dtlab, eachGuest, GUESTS, LONG_TESTS, ROOT, scratchFolder } from '../support/guests.js';
import { guestsInTurn, LONG } from './slice.js';

if (LONG_TESTS) t.setTimeout(0);

const faulty = (name) => join(ROOT, `test/verify/faulty/${name}.js`);
const EXAMPLE = join(ROOT, 'examples/provider/locks.js');
const SMALL = { memory: 16 * 2 ** 20, workload: ['echo hi'] };

function parseTap(text) {
  const events = Parser.parse(text, { strict: true });
  const of = (kind) => events.filter(([type]) => type === kind).map(([, value]) => value);
  return { points: of('assert'), strays: of('extra'), complete: of('complete')[0] };
}

/** Gives the command to a real shell, as someone who has copied it would. */
function paste(t, command) {
  const folder = scratchFolder(t);
  symlinkSync(CLI, join(folder, 'dtlab'));
  const env = { ...process.env, PATH: folder + delimiter + process.env.PATH };
  return new Promise((resolve) =>
    execFile('sh', ['-c', command], { env }, (error, stdout) => resolve({ status: error?.code ?? 0, stdout })),
  );
}

guestsInTurn(t, 'the example provider passes every check, in valid TAP', async (t, arch) => {
  const machine = ['--arch', arch, '--memory', '16m', '--load-provider', EXAMPLE];
  const ids = (await Suite.plan({ arch, providers: [EXAMPLE], provider: ['locks'] })).checks.map(({ id }) => id);
  t.same(
    ids.map((id) => id.split('/')[0]).join(' '),
    'oracle oracle oracle context hostile counts restoration transparency switching exhaustion wild',
  );
  // The first two take long, and are the same with any provider. CI runs them as part of the whole suite.
  t.same(ids.slice(0, 2), ['oracle/forms', 'oracle/kernel']);
  const choice = ['--provider', 'locks', '--jobs', '1', ...ids.slice(2).flatMap((id) => ['--check', id])];
  const { status, stdout, stderr } = await dtlab(['verify', ...machine, ...choice, '-c', 'ls /']);
  t.same([status, stderr], [0, '']);
  const { points, strays, complete } = parseTap(stdout);
  t.same(strays, []);
  t.has(complete, { ok: true, count: 9, pass: 9, skip: 0 });
  t.same(
    points.map(({ name }) => name.split(':')[0]),
    ids.slice(2),
  );
  t.match(stdout, /[1-9]\d* firings attacked in an interrupt handler/);
  t.match(stdout, /[1-9]\d* guest instructions in probe context/);
  t.match(stdout, /[1-9]\d* variables dropped, [1-9]\d* speculative records dropped/);
});

const FAULTS = [
  ['leaves-text-patched', 'transparency', 'sys_close', /^text was not restored: kernel`sys_close\+0x0 holds/],
  ['clobbers-register', 'transparency', 'sys_write', /otherwise than untraced: stdout has .* in place of/],
];

for (const [index, [name, check, culprit, harm]] of FAULTS.entries()) {
  const options = (arch) => (index === 0 && arch === GUESTS[0] ? {} : LONG);
  eachGuest(
    t,
    `a provider that ${name.replaceAll('-', ' ')} is caught, and the probe found`,
    options,
    async (t, arch) => {
      const { ok, results } = await verify({
        arch,
        ...SMALL,
        providers: [faulty(name)],
        provider: ['faulty'],
        check: [check],
      });
      t.equal(ok, false);
      t.match(results[0].failure.harms[0], harm);
      t.same(results[0].failure.smallest, [`faulty:kernel:${culprit}:entry`]);
    },
  );
}

eachGuest(
  t,
  'a provider that probes an unsafe context is caught, and the printed command shows it again',
  LONG,
  async (t, arch) => {
    const machine = [
      '--arch',
      arch,
      '--memory',
      '16m',
      '--seed',
      '7',
      '--load-provider',
      faulty('probes-unsafe-context'),
    ];
    const first = await dtlab([
      'verify',
      ...machine,
      '--provider',
      'faulty',
      '--check',
      '*/faulty',
      '--bail',
      '--jobs',
      '1',
      '-c',
      `echo "it's $1"`,
    ]);
    t.equal(first.status, 1);
    const { points, strays, complete } = parseTap(first.stdout);
    t.same(strays, []);
    t.equal(complete.bailout, 'context/faulty failed');
    t.match(points, [{ ok: false, name: /faulty:kernel:dtrace_load64:entry fired within faulty:/ }]);
    t.ok(points[0].diag.smallest.includes('faulty:kernel:dtrace_load64:entry'));
    t.ok(points[0].diag.smallest.length <= 2, 'it takes one more probe to set it off');

    const again = await paste(t, points[0].diag.reproduce);
    t.equal(again.status, 1);
    const failure = (text) => /^not ok.*^ {2}\.\.\.$/ms.exec(text)[0];
    t.equal(failure(again.stdout), failure(first.stdout));
  },
);

eachGuest(
  t,
  'output that depends on time or pids is left out, and the rest is still compared',
  LONG,
  async (t, arch) => {
    const script = 'echo $$; date; echo hi; echo $$ > /tmp/pid.$$';
    const options = {
      arch,
      ...SMALL,
      workload: [['sh', '-c', script]],
      background: ['churn'],
      check: ['transparency'],
    };
    const sound = await verify({ ...options, provider: ['fbt'], probeCost: 20_000 });
    t.equal(sound.ok, true);
    t.match(sound.results[0].notes, [/^not compared.*: 2 lines of stdout, the file \/tmp\/pid\.\d+/]);

    const only = ['faulty:kernel:sys_write:entry'];
    const harmed = await verify({ ...options, providers: [faulty('clobbers-register')], provider: ['faulty'], only });
    t.match(harmed.results[0].failure?.harms, [/otherwise than untraced: stdout/]);
  },
);

t.test('shards share the checks out, and a check that nothing fires is skipped', async (t) => {
  const options = { arch: GUESTS[0], ...SMALL, provider: ['usdt', 'syscall'], check: ['transparency'] };
  const shards = [];
  for (const index of [1, 2]) shards.push((await verify({ ...options, shard: { index, count: 2 } })).results);
  t.same(
    shards.map((results) => results.map(({ id, skipped }) => [id, skipped])),
    [
      [
        ['transparency/syscall', undefined],
        ['transparency/all', undefined],
      ],
      [['transparency/usdt', 'there is no such probe in this workload']],
    ],
  );
});

t.test('a difference in status, output or any file is found', async (t) => {
  const plain = { 'the exit status': ['has exited'], stdout: ['a', ''], 'the file /a': ['file', 'x'] };
  const outcome = (changes) => new Map(Object.entries({ ...plain, ...changes }).filter(([, lines]) => lines));
  const baseline = new Baseline([outcome(), outcome()], 1, 1);
  const differences = [
    [{}, undefined],
    [
      { 'the exit status': ['terminated by SIGILL'] },
      'the exit status has "terminated by SIGILL" in place of "has exited"',
    ],
    [{ stdout: ['a', '', 'b'] }, 'stdout goes on with "b"'],
    [{ stdout: ['a'] }, 'stdout has nothing in place of ""'],
    [{ 'the file /a': ['file', 'y'] }, 'the file /a has "y" in place of "x"'],
    [{ 'the file /a': undefined }, 'the file /a is missing'],
    [{ 'the file /b': ['file', ''] }, 'the file /b has appeared'],
  ];
  for (const [changes, expected] of differences) t.equal(baseline.difference(outcome(changes)), expected);
});

t.test('narrowing finds parts that fail only together, and keeps to the same harm', async (t) => {
  const parts = Array.from({ length: 1000 }, (_, n) => `p${n}`);
  const run = async (only = new Set(parts)) => {
    const gravity = only.has('p17') && only.has('p801') ? 2 : only.has('p3') ? 0 : undefined;
    return { parts: [...only], harms: gravity === undefined ? [] : [{ gravity, suspects: ['p3'] }] };
  };
  t.has(await narrow({ run }, await run()), { parts: ['p17', 'p801'], minimal: true });
});

t.test('a request that makes no sense says why', async (t) => {
  const arch = GUESTS[0];
  const running = { arch, ...SMALL, check: ['transparency/all'] };
  await t.rejects(verify({ arch, provider: ['fbtt'] }), /unknown provider 'fbtt': choose from fbt, dtrace, pid/);
  await t.rejects(verify({ arch, check: ['hostil'] }), /no check matches 'hostil': choose from oracle\/forms/);
  await t.rejects(verify({ ...running, workload: ['nosuch'] }), /even untraced: failed to execute nosuch/);
  await t.rejects(verify({ ...running, workload: ['sleep 9'], guestTimeout: 0.1 }), /even untraced: .*had not ended/);
  t.match(await dtlab(['verify', '--shard', '3/2']), { status: 2, stdout: '', stderr: /invalid shard '3\/2'/ });
});

t.test('several jobs print just what one does, and pass on a refusal', { ...LONG }, async (t) => {
  const request = ['verify', '--arch', GUESTS[0], '--memory', '16m', '--provider', 'syscall', '--check', '[ht]*'];
  const [one, several] = await Promise.all(
    ['1', '2'].map((jobs) => dtlab([...request, '-c', 'echo hi', '--jobs', jobs])),
  );
  t.match(one, { status: 0, stdout: /^ok 2 - transparency/m });
  t.same(several, one);
  t.match(await dtlab([...request, '-c', 'nosuch', '--jobs', '2']), {
    status: 1,
    stdout: '',
    stderr: /failed to execute nosuch/,
  });
  t.match(await dtlab(['verify', '--jobs', '0']), { status: 2, stderr: /invalid number of jobs '0'/ });
});
