// A recording is of a real firing, so each is checked against what the hardware's manual and the kernel's source say.
import t from 'tap';
import { Session } from '../../dist/api/session.js';
import { Recorder } from '../../dist/inspect/explain/recorder.js';
import { bootGuest, dtlab, eachGuest, onEachGuest } from '../support/guests.js';

const MACHINES = {
  x86_64: { trap: 'int3', open: 'IF=1', masked: 'IF=0', handler: 'page_fault', argument: '%rdi' },
  sparc64: { trap: 'ta 0x38', open: 'PIL=0', masked: 'PIL=15', handler: 'data_fault', argument: '%o0' },
};

async function record({ system }, text, command) {
  const session = new Session(system, await system.startTracer());
  await session.create(command.split(' '));
  const program = session.compiler(['script'], {}).compile({ kind: 'script', name: 'script', text });
  const recorder = await Recorder.start(system, [program]);
  try {
    await session.takeCpu();
    session.enable(program);
    session.go();
    for await (const events of session.turns()) Array.from(events);
  } catch (error) {
    if (error.name !== 'GuestStopped') throw error;
  }
  recorder.close();
  await session.close();
  return recorder.story;
}

const chapters = ({ steps }) => steps.map(({ chapter }) => chapter).filter((each, at, all) => each !== all[at - 1]);
const stepOf = ({ steps }, chapter) => steps.find((step) => step.chapter === chapter);
const lineOf = ({ listings }, { at }) => listings[at.listing].lines[at.line];
const registerOf = ({ registers }, name) => registers.find((register) => register.name === name).value;

onEachGuest(t, 'an fbt firing, from the patch to the return', async (t, lab) => {
  const machine = MACHINES[lab.arch];
  const story = await record(
    lab,
    'BEGIN {} fbt::sys_write:entry /pid == $target/ { trace(arg2 + 100); }',
    'echo hello',
  );
  t.same(JSON.parse(JSON.stringify(story)).steps.length, story.steps.length, 'it is plain data');
  t.match(story, { probe: 'fbt:kernel:sys_write:entry', execname: 'echo', guestDied: false });
  t.same(chapters(story), ['patch', 'trap', 'mask', 'dif', 'record', 'unmask', 'displaced', 'return']);

  const patched = lineOf(story, stepOf(story, 'patch'));
  t.match(patched, { label: '+0x0', patch: { text: machine.trap } });
  t.equal(story.listings[0].lines.filter(({ patch }) => patch).length, 1);
  t.equal(registerOf(stepOf(story, 'trap'), machine.argument), '0x1', 'the descriptor');
  const masks = ['trap', 'mask', 'record', 'unmask'].map((chapter) => stepOf(story, chapter).cpu.interruptMask);
  t.same(masks, [machine.open, machine.masked, machine.masked, machine.open]);

  const addition = story.steps.find(({ title }) => title.startsWith('add '));
  t.equal(story.listings[addition.at.listing].source.slice(...lineOf(story, addition).span), 'arg2 + 100');
  t.match(
    addition.registers.filter(({ changed }) => changed),
    [{ value: '0x6a' }],
  );
  t.match(stepOf(story, 'record').record.at(-1), { offset: 8, value: '106' });
  t.match(story.steps.at(-1).title, /goes on at sys_write\+0x[14]$/);
});

for (const [probe, command] of [
  ['fbt::sys_write:entry', 'echo hello'],
  ['pid$target::fib:entry', 'fib 3'],
]) {
  onEachGuest(t, `${probe}: the guest's handler tests the flag and steps over a bad load`, async (t, lab) => {
    const story = await record(lab, `${probe} /pid == $target/ { trace(*(int *)8); }`, command);
    const guest = story.steps.filter(({ chapter }) => chapter === 'guest');
    const titleOf = (step) => story.listings[step.at.listing].title;
    t.equal(titleOf(guest[0]), 'kernel`dtrace_load32');
    t.equal(titleOf(guest.at(-1)), 'kernel`dtrace_load_done');
    t.ok(guest.every(({ cpu }) => cpu.interruptsMasked && cpu.noFault && !cpu.userMode));

    const test = guest.findIndex(({ text }) => text?.includes('tests the no-fault flag, which is set'));
    t.equal(titleOf(guest[test]), `kernel\`${MACHINES[lab.arch].handler}`);
    t.ok(guest.findIndex(({ cpu }) => cpu.badAddress) > test);
    t.ok(guest.some(({ text }) => text?.includes('has been stepped over')));
    t.match(stepOf(story, 'record'), { title: /aborted: invalid address/, cpu: { noFault: false, badAddress: false } });
    t.equal(story.steps.at(-1).cpu.userMode, probe.startsWith('pid'));
  });
}

onEachGuest(t, 'a comparison in a process runs out of line, and a return reports its result', async (t, lab) => {
  const entry = await record(lab, 'pid$target::fib:entry {}', 'fib 1');
  const { label, text } = entry.listings[0].lines.find((line) => line.text.startsWith('cmp'));
  const story = await record(lab, `pid$target::fib:${label.slice(3)} {}`, 'fib 1');
  const [announcement, copy] = story.steps.filter(({ chapter }) => chapter === 'displaced');
  t.match(announcement.title, /out of line/);
  t.equal(copy.title, text);
  t.match(story.listings[copy.at.listing].title, /scratch pages/);
  t.match(story.steps.at(-1).title, /goes on at fib\+/);

  const leaving = await record(lab, 'pid$target::fib:return /arg1 == 55/ { trace(arg1); }', 'fib 10');
  t.equal(stepOf(leaving, 'record').record.at(-1).value, '55');
  t.match(leaving.steps.at(-1).title, /goes on at main\+/);
});

eachGuest(t, 'without the flag, the story ends in the panic', async (t, arch) => {
  const lab = await bootGuest(t, { arch, sabotage: ['fault-flag'] });
  const story = await record(lab, 'pid$target::fib:entry { trace(arg0 == 1 ? *(int *)8 : 0); }', 'fib 5');
  t.ok(story.steps.some(({ text }) => text?.includes('tests the no-fault flag, which is clear')));
  t.match(story.steps.at(-2).title, /calls panic/);
  t.match(story.steps.at(-1), { chapter: 'death', text: /guest panic: .* at address 0x8/ });
});

eachGuest(t, 'probes that fire within probes make a story of bounded size', async (t, arch) => {
  const lab = await bootGuest(t, { arch, sabotage: ['fbt-exclusions'] });
  const story = await record(lab, 'fbt::sys_write:entry, fbt::dtrace_load32:entry { trace(*(int *)8); }', 'echo');
  t.ok(story.steps.some(({ title }) => title.includes('fires inside this firing')));
  t.match(story.steps.at(-1).text, /trap storm/);
});

onEachGuest(t, 'a long firing is cut short, but not its end', async (t, lab) => {
  const story = await record(lab, `fbt::sys_write:entry { ${'x = pid + 1;'.repeat(400)} }`, 'echo');
  t.ok(story.steps.length < 1000);
  t.ok(story.steps.some(({ title }) => /^\d+ more steps are left out/.test(title)));
  t.same(chapters(story).slice(-3), ['unmask', 'displaced', 'return']);
});

eachGuest(t, "the guest's own dtrace explains too, and the guest cannot tell", async (t, arch) => {
  const script = 'fbt::sys_write:entry /pid == $target/ { trace(*(int *)8); } proc:::exit { trace(timestamp); }';
  const outputs = [];
  for (const flag of ['--explain', '--format=text']) {
    const lab = await bootGuest(t, { arch });
    // The two command lines are of one length, so that the guest takes as long over each.
    const padding = flag === '--explain' ? '    ' : '';
    outputs.push((await lab.run(['dtrace', flag, '-qn', script + padding, '-c', 'echo'])).stdout);
  }
  t.match(outputs[0], /One firing of fbt:kernel:sys_write:entry.*stepped over.*goes on at sys_write/s);
  const [explained, plain] = outputs.map((output) => Number(/\d+/.exec(output)[0]));
  t.ok(Math.abs(explained - plain) < 1000, `${explained} and ${plain} ns`);
});

t.test('the command prints the story, and then reports the panic', async (t) => {
  const script = 'BEGIN { trace(*(int *)8); }';
  const { status, stdout, stderr } = await dtlab(['trace', '--explain', '--sabotage', 'fault-flag', '-n', script]);
  t.equal(status, 3);
  t.match(stdout, /ldsw \[%r1\], %r1 +\*\(int \*\)8\n.*takes a page fault.*The guest is dead/s);
  t.match(stderr, /guest panic/);
});

t.test('--edit-dif', async (t) => {
  const lab = await bootGuest(t, {});
  const run = (edit) => lab.dtrace(['--edit-dif', edit, '-qn', 'BEGIN { trace(pid - pid); exit(0); }']);
  t.match(await run('1=11000000'), { status: 1, stderr: /instruction 1: backward branch to 0/ });
  t.match(await run('99=11000000'), { status: 1, stderr: /has instructions 0 to \d/ });
  t.match(await run('1=ba'), { status: 2, stderr: /invalid --edit-dif/ });
});
