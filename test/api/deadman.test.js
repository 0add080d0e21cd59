// Rule 11: tracing that starves the system ends itself.
import t from 'tap';
import { bootGuest, eachGuest, onEachGuest } from '../support/guests.js';

const ABORT = /dtrace: processing aborted: Abort due to systemic unresponsiveness\n/;
const TICKS = `-qn 'tick-1s { n++; } END { printf("END after %d", n); }'`;
const shell = (lab, script) => lab.run(['sh', '-c', script]);

onEachGuest(t, 'a consumer may be silent for 30 s, and no longer unless it has -w', async (t, lab) => {
  const stopped = (options, seconds) =>
    shell(lab, `dtrace ${options} & sleep 0.5; kill -s STOP $!; sleep ${seconds}; kill -s CONT $!; kill $!; wait $!`);
  t.same(await stopped(TICKS, 29), { status: 0, stdout: 'END after 29\n', stderr: '' });
  t.match(await stopped(TICKS, 32), { status: 1, stdout: /^\n?$/, stderr: ABORT });
  t.same(await stopped(`-w ${TICKS}`, 32), { status: 0, stdout: 'END after 32\n', stderr: '' });
});

onEachGuest(t, "a user's -w is no override, and the probes go though dtrace is stuck", async (t, lab) => {
  const flood = `dtrace -wqn 'tick-10ms { printf("%4000d", 0); }' | sleep 40`;
  await lab.spawn(['su', 'student', '-c', flood]);
  const [tick] = lab.system.framework.match({ provider: 'profile', module: '', function: '', name: 'tick-10ms' });
  await lab.sleep(29);
  t.equal(tick.ecbs.length, 1);
  await lab.sleep(4);
  t.equal(tick.ecbs.length, 0);
});

eachGuest(t, 'a program that leaves a trace unread is not unresponsive', async (t, arch) => {
  const lab = await bootGuest(t, { arch });
  const trace = await lab.trace('tick-1s { trace(++n); } tick-1s /n == 70/ { exit(0); }');
  await lab.sleep(35);
  const events = trace[Symbol.asyncIterator]();
  await events.next();
  await lab.sleep(34);
  await trace.collect();
  t.equal(trace.exitStatus, 0);
});
