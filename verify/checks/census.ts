/**
 * Probes in a process, through all that can happen to one. The guest's `census` counts its own calls of one function,
 * across faults, signals, a fork, a vfork and an exec, and looks at its own text and semaphore.
 */
import { chooseImage } from '../../api/images.js';
import { byteString } from '../../dtrace/consumer/bytes.js';
import type { ProbeDescription } from '../../dtrace/probe.js';
import { Line } from '../../emulator/machine.js';
import { numberIn } from '../bench/bench.js';
import { type Check, Gravity } from '../check.js';
import { nameOf } from '../names.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

const PROGRAM = '/bin/census';
/** Where each probe has the number of the call, counting from 1, and how many sites it has. */
const TICKETS: Readonly<Record<string, { argument: number; sites: number }>> = {
  entry: { argument: 1, sites: 1 },
  return: { argument: 1, sites: 1 },
  visit: { argument: 0, sites: 2 },
};

/** What else happens while the probes are counted. */
const TROUBLES = {
  /** Every instruction of the program has a probe: its traps, its system calls and its returns from signals. */
  everywhere: undefined,
  /** An interrupt is due as each firing ends, so the thread is caught in the copy of its instruction. */
  interrupted: undefined,
  /** A handler runs there too. The second of these does not come straight back: see census.c. */
  signalled: 'raise(SIGPIPE);',
  diverted: 'raise(SIGALRM);',
};
type Trouble = keyof typeof TROUBLES;

export function censusCheck(setup: Setup, providers: readonly string[]): Check {
  const [pid, usdt] = ['pid', 'usdt'].map((name) => providers.includes(name));
  // Probes that share a site help each other, so each set also has to do without the others.
  const alone = [...(pid ? [['entry'], ['return']] : []), ...(usdt ? [['visit']] : [])];
  const sets = [...alone, ...(pid ? [['', ...(usdt ? ['visit'] : [])]] : [])];
  return {
    id: 'census/user',
    claim:
      'through faults, interrupts, signals, forks and an exec, a probe fires once for each call that its process says it has made',
    run: (only) =>
      Rig.run(setup, { only }, async (rig) => {
        if (!chooseImage(setup.boot).entries.some(({ path }) => path === PROGRAM)) {
          rig.skipped = `the image has no ${PROGRAM}`;
          return;
        }
        const partOf = (names: readonly string[]) => `census:${names.map((name) => name || '*').join('+')}`;
        for (const names of sets) if (rig.admits(partOf(names))) await takeCensus(rig, names);
        const all = sets[sets.length - 1];
        for (const trouble of Object.keys(TROUBLES) as Trouble[]) {
          if ((pid || trouble !== 'everywhere') && rig.admits(`${partOf(all)}:${trouble}`))
            await takeCensus(rig, all, trouble);
        }
      }),
  };
}

async function takeCensus(rig: Rig, names: readonly string[], trouble?: Trouble): Promise<void> {
  const { system, guest } = rig;
  let printed = '';
  const stopListening = system.streams.listen((_, bytes) => {
    printed += byteString(bytes);
  });
  const target = await hold(rig, [PROGRAM]);
  const descriptions = names.map((name): ProbeDescription => {
    return { ...ofProvider(`${name === 'visit' ? 'census' : 'pid'}${target.pid}`), function: 'visit', name };
  });
  const [clause, idle] = compileClauses(rig, [
    `{ trace(arg0); trace(arg1); ${(trouble && TROUBLES[trouble]) ?? ''} }`,
    '{ this->x = 0; }',
  ]);
  const probes = descriptions.flatMap((description) => system.framework.match(description));
  const tickets = new Map(probes.map((probe) => [nameOf(probe), [] as number[]]));
  const tracer = new Tracer(rig, { destructive: true }, (record) => {
    const { probe } = record.enabled;
    const ticket = record.kind === 'data' ? numberIn(record.values[TICKETS[probe.name]?.argument ?? 0][0]) : -1;
    tickets.get(nameOf(probe))?.push(Number(ticket));
  });
  tracer.enable(descriptions.map((description) => ({ ...clause, description }))).go();
  if (trouble === 'everywhere') tracer.enable([{ ...idle, description: ofProvider(`pid${target.pid}`) }]);
  rig.watch.listener = ({ kind }) =>
    trouble && trouble !== 'everywhere' && kind === 'exit' && guest.machine.raise(Line.tracer);
  const ending = await target.run(async () => {
    await system.driver.until({ ready: () => printed.includes('visits:') || target.ended() });
    tracer.stop();
  });
  stopListening();
  rig.watch.listener = undefined;

  const report = (message: string) => rig.report('census', Gravity.Damage, message);
  const visits = Number(/visits: (\d+)/.exec(printed)?.[1]);
  const semaphore = `semaphore: ${Number(names.includes('visit'))}`;
  const expected = [
    'the child of a fork: sound',
    'the child of a vfork: sound',
    semaphore,
    semaphore,
    `visits: ${visits}`,
    'afterwards: sound',
  ];
  const lines = printed.split('\n');
  const wrong = expected.findIndex((line, at) => lines[at] !== line);
  if (ending !== 'has exited') report(`census ${ending}`);
  else if (wrong >= 0) report(`census said "${lines[wrong]}" in place of "${expected[wrong]}"`);
  for (const name of names)
    if (!probes.some((probe) => name === '' || probe.name === name)) report(`visit() has no ${name} probe`);

  for (const [name, found] of tickets) {
    const known = TICKETS[name.slice(name.lastIndexOf(':') + 1)];
    const should = visits * (known?.sites ?? 1);
    rig.count('firings', found.length);
    if (found.length !== should) report(`${name} fired ${found.length} times in place of ${should}`);
    const inOrder = found.toSorted((a, b) => a - b);
    if (known && inOrder.some((ticket, at) => ticket !== 1 + Math.floor(at / known.sites)))
      report(`${name} fired for the calls [${inOrder}]`);
  }
  rig.stopIfHarmed();
}
