// `--format perfetto`, against what a script measures for itself in the same run.
import t from 'tap';
import { bootGuest, eachGuest } from '../support/guests.js';

const SCRIPT = `
  syscall::write:entry /execname == "dd" && arg2 == 1/ { @writes = count(); }
  sched:::on-cpu { self->since = timestamp; }
  sched:::off-cpu /self->since && execname == "dd"/ { printf("%d %d %d", cpu, tid, timestamp - self->since); }`;
const LOAD = 'sh -c "for n in 1 2 3; do dd if=/dev/zero of=/dev/null bs=1 count=900 2>/dev/null & done; wait"';

async function timelineOf(t, options, args) {
  let text = '';
  const lab = await bootGuest(t, {
    ...options,
    stdout: (bytes) => {
      text += Buffer.from(bytes);
    },
  });
  await lab.dtrace(['--format', 'perfetto', '-q', ...args]);
  return JSON.parse(text);
}

eachGuest(t, 'turns never overlap, agree with sched, and hold the firings of their threads', async (t, arch) => {
  const cpus = 2;
  const { traceEvents, otherData } = await timelineOf(t, { arch, cpus, probeCost: 100_000 }, [
    '-n',
    SCRIPT,
    '-c',
    LOAD,
  ]);
  const [turns, firings, records] = ['thread', 'firing', 'record'].map((kind) =>
    traceEvents.filter(({ cat }) => cat === kind),
  );
  const turnAt = ({ tid, ts }) =>
    turns.filter((turn) => turn.tid === tid && turn.ts <= ts && ts < turn.ts + turn.dur - 1e-4);
  t.same(
    turns.filter((turn) => turnAt(turn).length !== 1),
    [],
  );
  t.equal(new Set(turns.map(({ tid }) => tid)).size, cpus);

  const writes = firings.filter(({ name }) => name === 'syscall::write:entry');
  t.same([writes.length, otherData.aggregations[0].rows[0].value], [2700, 2700]);
  t.same(new Set(writes.map((firing) => turnAt(firing)[0].name)), new Set(['dd']));
  t.ok(records.length > 5);
  for (const record of records) {
    const [cpu, tid, nanoseconds] = record.args.values[0].split(' ').map(Number);
    const [turn] = turnAt(record);
    const isFirst = turns.some(
      (other) => other.name === 'sh' && Math.abs(other.ts + other.dur - turn.ts) < 1e-3 && other.args.tid === tid,
    );
    // A turn ends with the firing after the one that the script saw, and the first begins at the exec.
    t.ok(
      turn.tid === cpu + 1 && turn.args.tid === tid && (isFirst || Math.abs(turn.dur - nanoseconds / 1000) < 700),
      record.args.values[0],
    );
  }
});

t.test('it shows every thread, so it needs every privilege', async (t) => {
  let complaint = '';
  const lab = await bootGuest(t, {
    privileges: ['proc', 'user'],
    stderr: (bytes) => {
      complaint += Buffer.from(bytes);
    },
  });
  await lab.dtrace(['--format', 'perfetto', '-n', 'BEGIN { exit(0); }']);
  t.match(complaint, /needs every privilege/);
});
