// Rule 11: tracing that starves the system ends itself.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { splitCommand } from '../../dist/api/command/arguments.js';
import { verify } from '../../dist/index.js';
import { bootGuest, dtlab, eachGuest, LONG, onEachGuest, ROOT } from '../support/guests.js';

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

onEachGuest(t, "a user's -w is no override, and the probes go though dtrace is stuck", LONG, async (t, lab) => {
  const flood = `dtrace -wqn 'tick-10ms { printf("%4000d", 0); }' | sleep 40`;
  await lab.spawn(['su', 'student', '-c', flood]);
  const [tick] = lab.system.framework.match({ provider: 'profile', module: '', function: '', name: 'tick-10ms' });
  await lab.sleep(29);
  t.equal(tick.ecbs.length, 1);
  await lab.sleep(4);
  t.equal(tick.ecbs.length, 0);
});

eachGuest(t, 'a program that leaves a trace unread is not unresponsive', LONG, async (t, arch) => {
  const lab = await bootGuest(t, { arch });
  const trace = await lab.trace('tick-1s { trace(++n); } tick-1s /n == 70/ { exit(0); }');
  await lab.sleep(35);
  const events = trace[Symbol.asyncIterator]();
  await events.next();
  await lab.sleep(34);
  await trace.collect();
  t.equal(trace.exitStatus, 0);
});

const STARVING = 'profile-4999, profile-4001 { @ = max(timestamp); }';

eachGuest(t, 'a starved guest recovers after 10 s, on every CPU, and what was traced is kept', async (t, arch) => {
  const lab = await bootGuest(t, { arch, cpus: 2, probeCost: 1e6 });
  const { status, stdout, stderr } = await lab.dtrace(['-qn', `${STARVING} END { trace("END"); }`, '-c', 'fib 25']);
  t.match({ status, stdout, stderr }, { status: 1, stdout: /^\s+10\d{9}\s+$/, stderr: ABORT });
  t.equal((await lab.run('fib 10')).stdout, '55\n');
});

eachGuest(t, 'heavy tracing that leaves the guest a little time is not aborted', LONG, async (t, arch) => {
  const lab = await bootGuest(t, { arch, cpus: 4, chaos: true, probeCost: 1e6 });
  const { status } = await lab.dtrace(['-qn', 'profile-500 { @ = count(); }', '-c', 'sleep 12']);
  t.equal(status, 0);
});

eachGuest(t, 'verify catches the want of a deadman', LONG, async (t, arch) => {
  t.equal((await verify({ arch, check: ['deadman'] })).ok, true);
  const { results } = await verify({ arch, check: ['deadman'], sabotage: ['deadman'] });
  t.match(results, [{ failure: { harms: [/the guest is starved/] } }, { failure: { harms: [/probes still fire/] } }]);
});

eachGuest(t, "the manual's demonstration", LONG, async (t, arch) => {
  const manual = readFileSync(join(ROOT, 'docs/safety.md'), 'utf8');
  const args = splitCommand(/dtlab trace --sabotage deadman (.*)/.exec(manual)[1]);
  const trace = (...more) => dtlab(['trace', '--arch', arch, ...more, ...args]);
  t.match(await trace(), { status: 1, stderr: ABORT });
  t.match(await trace('--sabotage', 'deadman'), { status: 124, stdout: /^(?!.*75025)/s });
  t.match(await trace('-w'), { status: 124 });
});
