import t from 'tap';
import { bootGuest, countsOf, eachGuest, GUESTS, traceAll } from '../support/guests.js';
import { kernelTextIsIntact, printedBy, seededRandom, stacksOf, traceCommand, untraced } from '../support/programs.js';

const labs = {};
for (const arch of GUESTS) labs[arch] = await bootGuest(t, { arch });
const onSharedGuests = (name, body) => eachGuest(t, name, (t, arch) => body(t, labs[arch]));

const everything = { provider: 'fbt', module: '', function: '', name: '' };

/** Enables probes directly, with no clause on them, as another consumer's might be. */
const fbtOf = (lab) => lab.system.providers.find(({ name }) => name === 'fbt');

onSharedGuests('every probe at once changes nothing, and leaves the text as it was', async (t, lab) => {
  const command = ['sh', '-c', 'ls / | wc; cat /nothing'];
  const expected = await untraced(lab, command);
  const { stdout, ending, aggregations, problems } = await traceCommand(
    lab,
    'fbt::: { @[probefunc] = count(); }',
    command,
  );
  t.same({ stdout, ending, problems }, { ...expected, problems: [] });
  t.ok(aggregations[''].rows.length > 100);
  t.ok(kernelTextIsIntact(lab));
});

onSharedGuests('each return matches the latest entry of its thread', async (t, lab) => {
  const script = `
    fbt::syscall_dispatch:entry /pid == $target/ { self->on = 1; }
    fbt::: /self->on/ { trace(tid); }
    fbt::syscall_dispatch:return { self->on = 0; }`;
  const { records } = await traceCommand(lab, script, 'ls /');
  const calls = [];
  const mismatched = [];
  let returns = 0;
  // A thread enters context_switch, and another returns from it. Those that end a process do not return at all.
  for (const { probe } of records.filter(
    ({ items, probe }) => items.length > 0 && probe.function !== 'context_switch',
  )) {
    if (probe.name === 'entry') calls.push(probe.function);
    else if (calls.pop() !== probe.function) mismatched.push(probe.function);
    else returns++;
  }
  t.same(mismatched, []);
  t.ok(returns > 100, `${returns} returns`);
});

eachGuest(t, 'entry counts agree with the calls that the engine sees', async (t, arch) => {
  const names = ['sys_write', 'copy_to_user', 'path_find', 'vm_fault', 'descriptors_close'];
  const plain = await bootGuest(t, { arch });
  const { guest } = plain.system;
  const starts = new Map(names.map((name) => [guest.kernelSymbol(name).address, name]));
  const trace = await plain.trace('BEGIN { }', { command: 'ls /' });
  const seen = {};
  let previous;
  guest.machine.observe({
    instruction({ pc }) {
      // An instruction that traps is reported again when it is retried.
      const name = starts.get(pc);
      if (!name || guest.context.pid() !== trace.target) return;
      if (previous !== pc) seen[name] = (seen[name] ?? 0) + 1;
      previous = undefined;
    },
    trap(_number, { pc }) {
      if (starts.has(pc) && guest.context.pid() === trace.target) previous = pc;
    },
  });
  await trace.collect();

  const script = `${names.map((name) => `fbt::${name}:entry`)} /pid == $target/ { @[probefunc] = count(); }`;
  const { aggregations } = await traceCommand(await bootGuest(t, { arch }), script, 'ls /');
  t.same(countsOf(aggregations['']), seen);
  t.equal(Object.keys(seen).length, names.length);
});

onSharedGuests('args[] has the types of the function, and the result', async (t, lab) => {
  const script = `
    fbt::path_lookup:entry /pid == $target/ { printf("%d %s %d ", args[0], stringof(args[1]), sizeof (args[0])); }
    fbt::path_lookup:return /pid == $target/ { printf("%d %d\\n", args[1] == -ENOENT, args[0] > 0); }
    fbt::proc_notify_parent:entry /pid == $target/ { printf("%s\\n", stringof(args[0]->name)); }`;
  t.equal(printedBy(await traceCommand(lab, script, 'cat /no/thing')), '-100 /no/thing 4 1 1\ncat\n');
});

onSharedGuests('every probe has argument types that D understands', async (t, lab) => {
  const clauses = lab.system.framework
    .match(everything)
    .map((probe) => [probe, probe.arguments()])
    .flatMap(([probe, types]) => types.map(({ native }, i) => [native, `${probe.function}:${probe.name}`, i]));
  const distinct = new Map(
    clauses.map(([native, probe, i]) => [native, `fbt::${probe} { trace(sizeof (args[${i}])); }`]),
  );
  const trace = await lab.trace([...distinct.values()].join('\n'));
  t.ok(trace.matched >= distinct.size && distinct.size > 30, `${distinct.size} types`);
  await trace.close();
});

onSharedGuests('stack() and caller start at the caller, on entry and on return', async (t, lab) => {
  const script = `fbt::descriptors_close: /pid == $target/ { stack(); func(caller); }`;
  const result = await traceCommand(lab, script, 'true');
  const [entry, leaving] = result.values.filter(Array.isArray);
  t.same(leaving, entry);
  t.equal(stacksOf(result)[0][0], 'proc_end');
  t.ok(stacksOf(result)[0].includes('syscall_dispatch'));
  t.match(result.values[1], /`proc_end$/);
  t.equal(result.values[3], result.values[1]);
});

eachGuest(t, 'unsafe contexts are withheld, with the reason', async (t, arch) => {
  const description = { ...everything, function: 'page_fault', name: 'entry' };
  const { framework } = labs[arch].system;
  t.same(framework.match(description), []);
  t.match(framework.withheld(description), [{ function: 'page_fault', reason: /unsafe context/ }]);
  t.match(framework.withheld({ ...everything, function: 'proc_exit' }), [{ name: 'return', reason: /never returns/ }]);
  const others = framework.withheld(everything).filter(({ reason }) => !/unsafe context|never returns/.test(reason));
  t.same(others, [], 'everything else in the kernel is proved');

  const sabotaged = await bootGuest(t, { arch, sabotage: ['fbt-exclusions'] });
  const script = 'fbt:::entry { trace(*(int *)8); }';
  await t.rejects(traceAll(sabotaged, script, { command: 'ls /' }), /probes fire within probes/);
});

onSharedGuests('probes may come and go at any instruction', async (t, lab) => {
  const probes = lab.system.framework.match(everything);
  const random = seededRandom(1);
  const churn = await lab.spawn('churn');
  for (let round = 0; round < 25; round++) {
    const some = probes.filter(() => random(2) === 0);
    fbtOf(lab).enable(some);
    // churn wakes every 10 ms. Short steps stop the machine in the middle of its work, in trampolines too.
    const { machine } = lab.system.guest;
    const idle = machine.idleTime;
    for (const start = machine.now; machine.now - start - (machine.idleTime - idle) < 5000 + random(50_000); ) {
      await lab.sleep(2e-6 + (machine.idleTime > idle ? 1e-4 : 0));
    }
    fbtOf(lab).disable(some);
  }
  t.ok(kernelTextIsIntact(lab));
  await churn.kill();
  t.equal(await churn.wait(), 128 + 15);
  t.match(await lab.run('echo alive'), { status: 0, stdout: 'alive\n' });
});
