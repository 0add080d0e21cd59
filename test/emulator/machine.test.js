// The run loop and the devices, against docs/hardware.md.
import t from 'tap';
import { Line, Machine } from '../../dist/emulator/machine.js';
import { ENGINES, onEachEngine } from './engines.js';
import * as x86 from './x86/rig.js';

const { CONSOLE, DATA, DISK, HLT, INT3, INTERRUPTS, LINK, RAX, SPIN, SYSTEM, TIMER } = x86;
const { boot, inc, load, put, store } = x86;
const FOREVER = 1e9;
const native = ENGINES[0].library;
const RESULTS = DATA + 0x10000;

const enable = (line) => store(INTERRUPTS + 4, 1 << line);
const acknowledge = store(INTERRUPTS + 8, -1);
/** Reads a register into the next slot of `results`. */
const record = (address) => [load(RAX, address), 0xab];
const recording = (t, library, code, options) => boot(t, library, [x86.mov(x86.RDI, RESULTS), code], options);
const results = ({ memory, cpu }) => [...memory.words.subarray(RESULTS / 4, cpu.address(x86.RDI) / 4)];
const text = (bytes) => new TextDecoder().decode(bytes);
const bytesOf = (string) => new TextEncoder().encode(string);

onEachEngine(t, 'a spinning guest reaches the deadline', async (t, library) => {
  const machine = await boot(t, library, SPIN);
  t.same([machine.run(5000), machine.now, machine.idleTime], ['deadline', 5000, 0]);
});

t.test('so does one that does nothing but take probe traps', async (t) => {
  const machine = await boot(t, native, INT3);
  machine.addTrapHandler(() => true);
  t.same([machine.run(5000), machine.now], ['deadline', 5000]);
});

t.test('the guest can power off or panic, for good', async (t) => {
  for (const [value, reason] of ['powered-off', 'panicked'].entries()) {
    const machine = await boot(t, native, [store(SYSTEM + 8, value), SPIN]);
    t.same([machine.run(FOREVER), machine.run(FOREVER)], [reason, reason]);
  }
});

t.test('an idle guest skips to its alarm, and no further than the deadline', async (t) => {
  for (const wait of [HLT, [store(SYSTEM + 0x18, 1), 0xeb, 1, 0]]) {
    const alarm = [store(TIMER + 8, 7), store(TIMER + 12, 3)];
    const machine = await recording(t, native, [
      [enable(Line.clock), alarm, wait],
      [record(TIMER), record(TIMER + 4), record(INTERRUPTS), acknowledge, HLT],
    ]);
    t.same([machine.run(1e6), machine.now], ['deadline', 1e6]);
    t.equal(machine.run(Infinity), 'idle');
    t.same(results(machine), [7, 3, 1]);
    t.ok(machine.now - machine.idleTime < 100, 'nearly all of the time was skipped');
  }
});

t.test('trap handlers are asked in turn, and one can stop the run', async (t) => {
  const machine = await boot(t, native, [INT3, inc(RAX), INT3]);
  const asked = [];
  const owner = (cpu) => {
    asked.push('owner');
    machine.requestStop();
    cpu.pc += 1;
    return true;
  };
  machine.addTrapHandler(() => asked.push('other') === 0);
  machine.addTrapHandler(owner);
  t.same([machine.run(FOREVER), machine.cpu.address(RAX)], ['requested', 0]);
  machine.removeTrapHandler(owner);
  t.equal(machine.run(FOREVER), 'idle');
  t.same(asked, ['other', 'owner', 'other']);
  t.equal(x86.trapTaken(machine).vector, 3, 'a trap that nobody owns goes to the guest');
});

t.test('the profile alarm can be moved and cleared, also from a trap handler', async (t) => {
  const machine = await boot(t, native, [enable(Line.profile), x86.STI, INT3, SPIN]);
  put(machine, x86.HANDLERS + 64 * 32, acknowledge, x86.IRETQ);
  const times = [];
  machine.observe({ trap: () => times.push(machine.now) });
  machine.profileAlarms[0].set(9000);
  machine.addTrapHandler((cpu) => {
    machine.profileAlarms[0].set(2000);
    cpu.pc += 1;
    return true;
  });
  machine.run(10_000);
  machine.profileAlarms[0].set(11_000);
  machine.profileAlarms[0].clear();
  machine.run(20_000);
  t.same(times, [2000]);
});

t.test('a line that is raised while disabled is remembered', async (t) => {
  const code = [record(INTERRUPTS), enable(Line.tracer), record(INTERRUPTS), acknowledge, record(INTERRUPTS), HLT];
  const machine = await recording(t, native, code);
  machine.raise(Line.tracer);
  machine.run(FOREVER);
  t.same(results(machine), [0, 32, 0]);
});

t.test('entropy and the epoch depend on the seed alone', async (t) => {
  const sample = async (seed) => {
    const code = [record(SYSTEM + 4), record(SYSTEM + 4), record(SYSTEM + 0x14), HLT];
    const machine = await recording(t, native, code, { seed });
    machine.run(FOREVER);
    t.equal(results(machine)[2], machine.epoch);
    return results(machine);
  };
  const first = await sample(7);
  t.same(await sample(7), first);
  t.equal(new Set([...first, ...(await sample(8))]).size, 6);
});

onEachEngine(t, 'reading the console consumes a byte', async (t, library) => {
  const byteLoad = [0x0f, 0xb6, 0x04, 0x25, x86.dword(CONSOLE), 0xab];
  const machine = await recording(t, library, [
    [enable(Line.console), HLT, acknowledge],
    [record(CONSOLE + 4), record(CONSOLE), byteLoad, record(CONSOLE + 4), record(CONSOLE), record(CONSOLE + 12)],
    [store(CONSOLE + 8, 0x21), store(CONSOLE + 8, 0x3f), HLT],
  ]);
  const output = [];
  machine.console.onOutput = (byte) => {
    output.push(byte);
    machine.requestStop();
  };
  t.equal(machine.run(FOREVER), 'idle');
  machine.console.type(bytesOf('hi'));
  t.equal(machine.console.queued, 2);
  t.same([machine.run(FOREVER), machine.run(FOREVER)], ['requested', 'idle']);
  t.same(results(machine), [1, 0x68, 0x69, 0, 0, (24 << 16) | 80]);
  t.same([output, machine.console.queued, machine.deviceReads], [[0x21, 0x3f], 0, 6]);
});

function diskRequest(command, sector, count, address) {
  return [
    [sector, count, address, command].map((value, index) => store(DISK + 4 + 4 * index, value)),
    [record(DISK + 0x14), HLT, acknowledge, record(DISK + 0x14)],
  ];
}

t.test('the disk moves data when a request completes', async (t) => {
  const data = new Uint8Array(4 * 512).map((_, index) => index >> 9);
  const disk = {
    sectors: 4,
    read: (sector, into) => into.set(data.subarray(sector * 512, sector * 512 + into.length)),
    write: (sector, from) => data.set(from, sector * 512),
  };
  const code = [enable(Line.disk), record(DISK), diskRequest(1, 2, 2, DATA), diskRequest(2, 0, 1, DATA + 512), HLT];
  const machine = await recording(t, native, code, { disk });
  machine.run(101_024);
  t.equal(machine.memory.bytes[DATA], 0, 'not before 100 µs and 1 ns a byte');
  machine.run(101_100);
  t.same([machine.memory.bytes[DATA], machine.memory.bytes[DATA + 1023]], [2, 3]);
  machine.run(FOREVER);
  t.same(results(machine), [4, 1, 0, 1, 0]);
  t.same([data[0], data[511], data[512]], [3, 3, 1]);
});

t.test('the disk refuses what is out of range', async (t) => {
  const disk = { sectors: 4, read: () => t.fail('read'), write: () => t.fail('write') };
  const requests = [
    diskRequest(1, 3, 2, DATA),
    diskRequest(1, -1, 2, DATA),
    diskRequest(2, 0, -1, DATA),
    diskRequest(1, 0, 1, x86.MEMORY_SIZE - 511),
    diskRequest(9, 0, 1, DATA),
  ];
  const machine = await recording(t, native, [enable(Line.disk), requests, HLT], { disk });
  machine.run(FOREVER);
  t.same(results(machine), [1, 2, 1, 2, 1, 2, 1, 2, 1, 2]);
});

t.test('the link carries streams both ways, and opens and closes ports', async (t) => {
  const [SEND, RECEIVE, COUNT, OPEN, CLOSE] = [1, 2, 3, 4, 5];
  const command = (...[number, ...registers]) => [
    registers.map((value, index) => store(LINK + 4 * index, value)),
    [store(LINK + 12, number), record(LINK + 16)],
  ];
  const machine = await recording(t, native, [
    [command(COUNT, 3), command(RECEIVE, 3, DATA, 4), command(RECEIVE, 3, DATA + 4, 99), command(RECEIVE, 3)],
    [command(RECEIVE, 0), command(OPEN), command(OPEN), command(SEND, 4, DATA, 6), command(SEND, 4, -4, 8)],
    [command(CLOSE, 4), command(SEND, 4, DATA, 1), command(OPEN), HLT],
  ]);
  const events = [];
  machine.link.onData = (port, bytes) => events.push(`${port}: ${text(bytes)}`);
  machine.link.onOpen = (port) => events.push(`open ${port}`);
  machine.link.onClose = (port) => events.push(`close ${port}`);
  machine.link.send(3, bytesOf('abc'));
  machine.link.send(3, bytesOf('def'));
  machine.link.close(3);
  machine.run(FOREVER);
  t.same(results(machine), [6, 4, 2, -1, 0, 4, 5, 6, -1, 0, -1, 4]);
  t.same(events, ['open 4', 'open 5', '4: abcdef', 'close 4', 'open 4']);
});

t.test('a kernel or a memory size that does not fit is refused', async (t) => {
  const create = (memorySize, physical) => {
    const kernel = { entry: 0, segments: [{ physical, bytes: new Uint8Array(2) }] };
    return Machine.create({ architecture: 'x86_64', engine: native, seed: 0, memorySize, kernel });
  };
  await t.rejects(create(2 ** 20, 2 ** 20 - 1), /segment at physical address 0xfffff does not fit in 1 MiB/);
  for (const size of [0, 2 ** 20 + 1, 2 ** 31, Number.NaN]) await t.rejects(create(size, 0), /whole number of MiB/);
});
