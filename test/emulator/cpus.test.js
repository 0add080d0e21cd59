// Several CPUs on a bare machine, against docs/hardware.md and the promises of emulator/turns.ts.
import t from 'tap';
import { Line } from '../../dist/emulator/machine.js';
import { ENGINES, onEachEngine } from './engines.js';
import * as s from './sparc/assembler.js';
import { Asi, eachEngine, KERNEL, Rig } from './sparc/rig.js';
import * as x86 from './x86/rig.js';

const { boot, CODE, DATA, DEVICES, HLT, INT3, INTERRUPTS, inc, load, put, RAX, repeat, SPIN, store, TIMER } = x86;
const [COUNT, ID, START_ADDRESS, START, INTERRUPT, YIELD] = [0, 1, 2, 3, 4, 5].map((n) => DEVICES + 0xc000 + 4 * n);
const SECOND_CODE = CODE + 0x4000;
const native = ENGINES[0].library;

/** mov %eax, address */
const save = (address) => [0x89, 0x04, 0x25, x86.dword(address)];
const start = (...cpus) => [store(START_ADDRESS, SECOND_CODE), cpus.map((cpu) => store(START, cpu))];
const word = ({ memory }, address) => memory.words[address / 4];

async function machineWith(t, library, first, others, options) {
  const machine = await boot(t, library, first, { cpus: 2, ...options });
  put(machine, SECOND_CODE, others);
  return machine;
}

onEachEngine(t, 'a CPU is off until it is started, and has registers of its own', async (t, library) => {
  const first = [load(RAX, COUNT), start(2), HLT];
  const machine = await machineWith(t, library, first, [load(RAX, ID), inc(x86.RBX), HLT], { cpus: 4 });
  t.equal(machine.run(1e9), 'idle');
  const registers = (cpu) => machine.onCpu(cpu, () => [machine.cpu.address(RAX), machine.cpu.address(x86.RBX)]);
  t.same([0, 1, 2, 3].map(registers), [
    [4, 0],
    [0, 0],
    [2, 1],
    [0, 0],
  ]);
});

t.test('four CPUs do four times the work in the same guest time', async (t) => {
  const work = [repeat(1_000_000, inc(RAX)), HLT];
  const alone = await machineWith(t, native, work, work, { cpus: 1 });
  const four = await machineWith(t, native, [start(1, 2, 3), work], work, { cpus: 4 });
  for (const machine of [alone, four]) machine.run(1e9);
  for (let cpu = 0; cpu < 4; cpu++) {
    t.equal(four.onCpu(cpu, () => four.cpu.address(RAX)) >= 1_000_000, true);
    t.ok(
      Math.abs(four.timeOf(cpu) - alone.now) < 100,
      `CPU ${cpu} ends at ${four.timeOf(cpu)}, one alone at ${alone.now}`,
    );
  }
});

onEachEngine(t, "an idle CPU that is interrupted wakes at the sender's time", async (t, library) => {
  const machine = await machineWith(
    t,
    library,
    [start(1), repeat(100_000), load(RAX, TIMER), save(DATA), store(INTERRUPT, 0b10), HLT],
    [store(INTERRUPTS + 4, 1 << Line.processor), HLT, load(RAX, TIMER), save(DATA + 4), load(RAX, INTERRUPTS), SPIN],
  );
  machine.run(1e6);
  const [sent, woken] = [word(machine, DATA), word(machine, DATA + 4)];
  t.ok(sent > 100_000 && woken >= sent && woken < sent + 20, `sent at ${sent}, woken at ${woken}`);
  t.equal(
    machine.onCpu(1, () => machine.cpu.address(RAX)),
    1 << Line.processor,
  );
});

t.test('each CPU has a timer of its own, and can stall until a time', async (t) => {
  const sleep = (until) => [store(INTERRUPTS + 4, 1), store(TIMER + 8, until), store(TIMER + 12, 0), HLT];
  const note = (address) => [store(INTERRUPTS + 8, -1), load(RAX, TIMER), save(address)];
  const reach = (time) => [store(TIMER + 16, time), store(TIMER + 20, 0)];
  const machine = await machineWith(
    t,
    native,
    [start(1), sleep(900_000), note(DATA), reach(5), note(DATA + 8), HLT],
    [sleep(300_000), note(DATA + 4), reach(2_000_000), note(DATA + 12), HLT],
  );
  t.equal(machine.run(1e9), 'idle');
  const times = [0, 4, 8, 12].map((offset) => Math.round(word(machine, DATA + offset) / 100) * 100);
  t.same(times, [900_000, 300_000, 900_000, 2_000_000]);
});

t.test('a spinning CPU gives up its turn, and loses the time that it waits', async (t) => {
  // 1: inc %eax; yield; cmpl $0, DATA; je 1b
  const wait = [inc(RAX), store(YIELD, 1), [0x83, 0x3c, 0x25, x86.dword(DATA), 0]];
  const spin = [wait, 0x74, -(x86.assemble(wait).length + 2), HLT];
  const machine = await machineWith(t, native, [start(1), repeat(500_000), store(DATA, 1), HLT], spin);
  t.equal(machine.run(1e9), 'idle');
  const spins = machine.onCpu(1, () => machine.cpu.address(RAX));
  t.ok(spins > 1 && spins < 1000, `${spins} rounds, where a millisecond has room for 170,000`);
  t.ok(machine.timeOf(1) >= machine.timeOf(0) - 8100, 'it is at most one short turn behind');
});

const ROUNDS = 20_000;
const racing = [repeat(ROUNDS, load(RAX, DATA), inc(RAX), save(DATA)), HLT];

async function race(t, library, options, step = 1e9) {
  const machine = await machineWith(t, library, [start(1, 2), racing], racing, { cpus: 3, ...options });
  for (let until = step; machine.run(until) === 'deadline'; ) until += step;
  return [word(machine, DATA), ...[0, 1, 2].map((cpu) => machine.timeOf(cpu))];
}

onEachEngine(
  t,
  'under chaos a turn ends between any two instructions, as the seed alone decides',
  async (t, library) => {
    const expected = await race(t, native, { chaos: true });
    t.ok(expected[0] < 3 * ROUNDS, `updates are lost: ${expected[0]} of ${3 * ROUNDS}`);
    t.same(await race(t, library, { chaos: true }), expected);
    t.equal((await race(t, library, { chaos: true }, 777))[0], expected[0], 'however the host cuts the run');
    t.notSame(await race(t, library, { chaos: true, seed: 2 }), expected);
  },
);

onEachEngine(
  t,
  'under chaos other CPUs run inside a trap handler that gives way, and only then',
  async (t, library) => {
    for (const [chaos, givesWay] of [
      [true, true],
      [true, false],
      [false, true],
    ]) {
      const machine = await machineWith(t, library, [start(1), repeat(300, inc(RAX), INT3), HLT], racing, { chaos });
      let overtaken = 0;
      machine.addTrapHandler((cpu) => {
        const before = [word(machine, DATA), cpu.pc, cpu.address(RAX), machine.now];
        machine.charge(100);
        if (givesWay) machine.giveWay();
        if (word(machine, DATA) !== before[0]) overtaken++;
        const after = [machine.currentCpu, cpu.pc, cpu.address(RAX), machine.now];
        if (`${after}` !== `${[0, before[1], before[2], before[3] + 100]}`) t.fail(`the CPU has changed: ${after}`);
        cpu.pc += 1;
        return true;
      });
      machine.run(1e9);
      t.equal(overtaken > 0, chaos && givesWay);
      t.equal(word(machine, DATA), ROUNDS);
    }
  },
);

t.test('each SPARC CPU has TLBs of its own', (t) =>
  eachEngine(t, async (t, library) => {
    const rig = await Rig.create(library, { cpus: 2 });
    const [VIRTUAL, OTHER_CODE] = [0x40_0000, 0x30000];
    const poke = (address, value) => [s.set(address, 'g1'), s.set(value, 'g2'), s.stwa('g2', 'g1', Asi.PHYSICAL)];
    /** Maps the page, and then adds up what it reads there for ever. */
    const reader = (physical) => [
      [s.set(VIRTUAL, 'o0'), s.mov(0x30, 'g1'), s.stxa('o0', 'g1', Asi.DMMU)],
      [s.mov(1, 'g2'), s.sllx('g2', 63, 'g2'), s.set(physical, 'g1'), s.or('g1', 'g2', 'g1')],
      [s.mov(8, 'g2'), s.stxa('g1', 'g2', Asi.DTLB)],
      [s.ldub('o1', 'o0', 0), s.branch('always', 0, -1), s.or('o2', 'o1', 'o2')],
    ];
    rig.machine.memory.bytes[0x40000] = 1;
    rig.machine.memory.bytes[0x50000] = 2;
    rig.write(OTHER_CODE, reader(0x50000));
    rig.run([poke(0xf000c008, KERNEL + OTHER_CODE), poke(0xf000c00c, 1), reader(0x40000)]);
    t.same(
      [0, 1].map((cpu) => rig.machine.onCpu(cpu, () => rig.get('o2'))),
      [1n, 2n],
    );
  }),
);
