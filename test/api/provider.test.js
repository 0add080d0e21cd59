// Providers that are written outside the package.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { boot } from '../../dist/index.js';
import { bootGuest, countsOf, eachGuest, GUESTS, ROOT, scratchFolder, traceAll } from '../support/guests.js';

const EXAMPLE = join(ROOT, 'examples/provider/locks.js');
const memory = 16 * 2 ** 20;

/** A provider with the one probe `mine:::probe`. */
const withProbe = (enable) => ({
  name: 'mine',
  probes: (kernel) => [{ name: 'probe', enable: (fire) => enable(kernel, fire) }],
});
const atExit = (handler) =>
  withProbe((kernel, fire) =>
    kernel.hook(kernel.symbol('sys_exit_group').address, (cpu) => handler(cpu, fire, kernel)),
  );

eachGuest(
  t,
  'the example fires as often as fbt does on the same instruction, with typed arguments',
  async (t, arch) => {
    const lab = await bootGuest(t, { arch, memory, providers: [EXAMPLE] });
    const script = `
    locks:::spin-release { @locks[stringof(args[0]->name)] = count(); @owners[args[1] == args[0]->owner] = count(); }
    fbt::spin_unlock:entry { @fbt[stringof(args[0]->name)] = count(); }`;
    const { aggregations, errors } = await traceAll(lab, script, { command: 'ls /' });
    t.same(errors, []);
    t.ok(countsOf(aggregations.locks).page_lock > 0);
    t.same(countsOf(aggregations.locks), countsOf(aggregations.fbt));
    t.same(Object.keys(countsOf(aggregations.owners)), ['1']);
  },
);

eachGuest(t, "a hook's loads are safe, and its view of the processor is right", async (t, arch) => {
  const seen = {};
  const provider = atExit((cpu, fire, kernel) => {
    const [devices, { address }] = [kernel.symbol('devices_start').address, kernel.symbol('sys_exit_group')];
    seen.bad = [0n, 2n ** 63n, devices, kernel.symbol('max_pfn').address + 1n].map((at) => cpu.load(at, 4));
    seen.atFunction = cpu.pc === address && kernel.instructions(address)[0] === address;
    fire(
      cpu.argument(0),
      cpu.register({ x86_64: 'rdi', sparc64: 'o0' }[arch]),
      cpu.load(kernel.symbol('max_pfn').address, 8),
      -5,
    );
  });
  const lab = await bootGuest(t, { arch, memory, providers: [provider] });
  const script =
    'mine:::probe /pid == $target/ { trace(arg0); trace(arg1); trace(arg2 == `max_pfn); trace(arg3); trace(arg4); }';
  t.same((await traceAll(lab, script, { command: 'false' })).values, [1n, 1n, 1n, -5n, 0n]);
  t.same(seen, { bad: Array(4).fill(undefined), atFunction: true });
  t.equal((await lab.run('echo alive')).stdout, 'alive\n');
});

eachGuest(t, 'an unsafe site is refused, and a withheld probe is listed with its reason', async (t, arch) => {
  const probes = (kernel) =>
    Object.entries({
      stub: kernel.symbol('dtrace_load8').address,
      middle: kernel.symbol('dtrace_stacks').address,
      odd: kernel.symbol('spin_lock').address + 2n,
    }).flatMap(([name, address]) => [
      { name: `${name}-asked`, withheld: kernel.whyUnsafe(address), enable: () => () => {} },
      { name, enable: (fire) => kernel.hook(address, () => fire()) },
    ]);
  const lab = await bootGuest(t, { arch, memory, providers: [{ name: 'mine', probes }] });
  const { stdout, stderr } = await lab.dtrace(['-lvP', 'mine']);
  for (const reason of [/unsafe context/, /in no function/, /no instruction has been proved/])
    t.match(stdout + stderr, reason);
  t.match(await lab.dtrace(['-n', 'mine:::stub']), {
    status: 1,
    stderr: /enabling mine:kernel::stub: cannot hook 0x\w+: it is in an unsafe/,
  });
});

t.test("a provider's mistakes are told in its name", async (t) => {
  const arch = GUESTS[0];
  const twice = { name: 'mine', probes: () => Array(2).fill({ name: 'probe', enable: () => () => {} }) };
  const mistakes = [
    [twice, /provider mine failed while listing its probes: it has two probes called :probe/],
    [withProbe(() => {}), /enable\(\) must return the function that disables/],
    [withProbe((_, fire) => fire()), /fire\(\) may be called only from a hook/],
    [atExit((cpu) => cpu.register('r99')), /provider mine failed while running a hook: there is no register 'r99'/],
  ];
  for (const [provider, message] of mistakes) {
    const lab = await bootGuest(t, { arch, memory, providers: [provider] });
    await t.rejects(traceAll(lab, 'mine:::probe { }', { command: 'true' }), message);
  }

  const file = (name, text) => {
    const path = join(scratchFolder(t), name);
    writeFileSync(path, text);
    return path;
  };
  const refusals = [
    ['nosuch.js', /cannot load the provider nosuch.js: there is no such file/],
    [file('broken.mjs', 'export default {'), /cannot load the provider .*broken.mjs: Unexpected/],
    [file('empty.mjs', ''), /the default export of .*empty.mjs is not a provider/],
    [{ ...twice, name: 'mine2' }, /'mine2' cannot name a provider/],
    [{ ...twice, name: 'fbt' }, /there is already a provider called fbt/],
  ];
  for (const [provider, message] of refusals) await t.rejects(boot({ arch, memory, providers: [provider] }), message);
});

eachGuest(t, 'a provider keeps the names that later built-in ones have too', async (t, arch) => {
  const counted = async (lab, description) => {
    const script = `${description} /pid == $target && args[0]->name != NULL/ { @firings[probeprov] = count(); }`;
    return countsOf((await traceAll(lab, script, { command: 'true' })).aggregations.firings);
  };
  const lab = await bootGuest(t, { arch, memory, providers: [EXAMPLE] });
  t.same(Object.keys(await counted(lab, 'spin-acquire')), ['locks']);
  t.same(Object.keys(await counted(lab, 'lockstat:::spin-acquire')), ['lockstat']);
  t.same(Object.keys(await counted(lab, '*:::spin-acquire')).sort(), ['locks', 'lockstat']);

  const { default: example } = await import(EXAMPLE);
  const renamed = await bootGuest(t, { arch, memory, providers: [{ ...example, name: 'lockstat' }] });
  t.ok((await counted(renamed, 'mutex-acquire')).lockstat > 0);
  await t.rejects(renamed.trace('lockstat:::spin-spin { }'), /does not match any probes/);
});

eachGuest(t, "a provider's translators give scripts types of its own", async (t, arch) => {
  const translators = `
    typedef struct leaver { int l_pid; string l_name; } leaver_t;
    translator leaver_t < struct thread *T > { l_pid = T->proc->pid; l_name = stringof(T->proc->path); };
    inline int LEAVING = 7;`;
  const probes = (kernel) => {
    const thread = kernel.symbol('cpus').address + BigInt(kernel.offsetOf('cpu', 'thread'));
    const enable = (fire) =>
      kernel.hook(kernel.symbol('sys_exit_group').address, (cpu) => fire(cpu.argument(0), cpu.load(thread, 8)));
    return [{ name: 'probe', types: [{ native: 'struct thread *', translated: 'leaver_t *', from: 1 }], enable }];
  };
  const lab = await bootGuest(t, { arch, memory, providers: [{ name: 'mine', translators, probes }] });
  const script = `mine:::probe /args[0]->l_pid == $target/ {
    trace(args[0]->l_name); trace(LEAVING); trace(xlate < leaver_t > (curthread).l_pid == pid); trace(sizeof (leaver_t) > 4); }`;
  t.same((await traceAll(lab, script, { command: 'true' })).values, ['/bin/true', 7n, 1n, 1n]);

  const broken = await bootGuest(t, {
    arch,
    memory,
    providers: [{ name: 'mine', translators: '\ninline int X = y;', probes }],
  });
  t.match(await broken.dtrace(['-n', 'BEGIN { exit(0); }']), {
    status: 1,
    stderr: /mine's translators.*line 2.*\by\b/s,
  });
});

eachGuest(t, 'a provider for programs fires in its own process alone, through forks and an exec', async (t, arch) => {
  const programProbes = (program) => {
    const [visit, visits] = ['visit', 'visits'].map((name) => program.symbol(name)?.address);
    const hook = (cpu, fire) => fire(cpu.argument(1), cpu.load(program.locate(visits), 8));
    const enable = (fire) => program.hook(visit, (cpu) => hook(cpu, fire));
    return [
      { function: 'visit', name: 'probe', enable },
      { name: 'data', withheld: program.whyUnsafe(visits), enable },
    ];
  };
  const lab = await bootGuest(t, { arch, memory, providers: [{ name: 'mine', programProbes }] });
  const script = 'mine$target:census:visit:probe { trace(arg0); trace(arg1); }';
  // census numbers its own ten calls, and its children's are 1000.
  const expected = Array.from({ length: 20 }, (_, index) => BigInt(1 + (index >> 1)));
  t.same((await traceAll(lab, script, { command: 'census' })).values, expected);
  t.match(
    (await lab.dtrace(['-n', 'mine$target:::data', '-c', 'census'])).stderr,
    /is withheld: it is in no function of \/bin\/census/,
  );
});

eachGuest(t, 'the example for programs fires as often as pid does', async (t, arch) => {
  const lab = await bootGuest(t, { arch, memory, providers: [join(ROOT, 'examples/provider/heap.js')] });
  const script =
    'heap$target:::allocate { @heap[args[0]] = count(); } pid$target::malloc:entry { @pid[arg0] = count(); }';
  const { aggregations } = await traceAll(lab, script, { command: 'ls /' });
  t.ok(aggregations.heap.rows.length > 0);
  t.same(countsOf(aggregations.heap), countsOf(aggregations.pid));
});
