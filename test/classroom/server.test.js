// The server's guards and limits, tried on a server that each test starts for itself on 127.0.0.1.
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { WebSocket } from 'ws';
import { Outbox } from '../../dist/classroom/machine/outbox.js';
import { BootQueue } from '../../dist/classroom/server/boot-queue.js';
import { Guard } from '../../dist/classroom/server/guards.js';
import { chanceToAnswer, readVitals } from '../../dist/classroom/server/vitals.js';
import { eventually, long, openRoom, serve, Visitor } from '../support/classroom.js';
import { dtlab, GUESTS, scratchFolder } from '../support/guests.js';

const HELLO = { script: 'BEGIN { printf("%d", 6 * 7); exit(0); }' };
/** For tests that need neither its seats nor other limits. The command's machines start sooner, from the bundle. */
const shared = await serve(t);
const pidOf = ({ seats }, index = 0) => [...seats][index].machine.pid;
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function exists(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function fetchRaw(address, path, options) {
  const [response] = await once(
    request({ host: '127.0.0.1', port: new URL(address).port, path, ...options }).end(),
    'response',
  );
  response.resume();
  return response;
}

t.test('files are served only with the token, to the right Host and Origin', async (t) => {
  const { address } = await openRoom(t);
  const { pathname: home, port, origin } = new URL(address);
  const statusOf = async (path, options) => (await fetchRaw(address, path, options)).statusCode;
  t.match(address, /^http:\/\/127\.0\.0\.1:\d+\/[\da-f]{32}\/$/);
  t.not(new URL((await openRoom(t)).address).pathname, home, 'each server has its own token');

  const page = await fetchRaw(address, home);
  t.equal(page.statusCode, 200);
  t.match(page.headers['content-security-policy'], /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
  t.equal(await statusOf(home, { headers: { host: `localhost:${port}` } }), 200);
  t.equal(await statusOf(`${home}licences.txt`, { headers: { origin } }), 200);
  t.equal(await statusOf(home.slice(0, -1)), 302);

  for (const path of ['/', '/page.js', `/${'0'.repeat(32)}/`, `${home.slice(0, -2)}/`])
    t.equal(await statusOf(path), 403, path);
  t.equal(await statusOf(home, { headers: { host: `rebound.invalid:${port}` } }), 403);
  t.equal(await statusOf(home, { headers: { origin: 'http://other.invalid' } }), 403);
  t.equal(await statusOf(home, { method: 'POST' }), 405);
  t.equal(await statusOf(`${home}../../package.json`), 404);
  t.equal(await statusOf(`${home}lessons/01-one-liners.md`), 404, 'which has the solution');
  t.equal(await statusOf('/share.html'), 200, 'a share link has no token');
  t.equal(await statusOf('/share.html', { headers: { host: `rebound.invalid:${port}` } }), 403);
});

t.test('a WebSocket needs the token, and an Origin that is the page itself', async (t) => {
  const { address, seats } = await openRoom(t);
  const { origin, host, port } = new URL(address);
  const url = `${address.replace('http', 'ws')}socket`;
  for (const [where, options] of [
    [`ws://${host}/socket`, { origin }],
    [url, {}],
    [url, { origin: 'null' }],
    [url, { origin: 'http://127.0.0.1:1' }],
    [url, { origin: `http://rebound.invalid:${port}`, headers: { host: `rebound.invalid:${port}` } }],
  ]) {
    t.match((await once(new WebSocket(where, options), 'error'))[0].message, /403/, JSON.stringify(options));
  }
  t.equal(seats.size, 0);
});

t.test('with --host, the server goes by that name and no other', async (t) => {
  const admits = (listening, host) => {
    const guard = new Guard({ host: listening, port: 8642 });
    return 'path' in guard.admit({ url: `/${guard.token}/`, headers: { host } }, false);
  };
  t.same([admits('Lab.invalid', 'lab.invalid:8642'), admits('lab.invalid', 'lab.invalid:1')], [true, false]);
  t.same([admits('0.0.0.0', '127.0.0.1:8642'), admits('0.0.0.0', 'other.invalid:8642')], [true, false]);
  t.ok(admits('::1', '[::1]:8642'));
});

t.test("with --public-url, a proxy's requests are let in, however it rewrites them, and nobody else's", async (t) => {
  const token = 'for-the-whole-term';
  const guard = new Guard({ host: '127.0.0.1', port: 8642, token, publicUrl: new URL('https://lab.invalid:8443/os/') });
  const origin = 'https://lab.invalid:8443';
  const admit = (url, host, from = origin) => guard.admit({ url, headers: { host, origin: from } }, true).path;
  t.same(guard.addresses, [`${origin}/os/${token}/`]);
  for (const host of ['lab.invalid:8443', 'lab.invalid', '127.0.0.1:8642']) {
    t.same([admit(`/os/${token}/socket`, host), admit(`/${token}/socket?seat=1`, host)], ['/socket', '/socket'], host);
  }
  t.equal(admit(`/os/${token}/socket`, 'other.invalid'), undefined);
  t.equal(admit(`/os/${token}/socket`, 'lab.invalid:8443', 'http://lab.invalid:8443'), undefined, 'not without TLS');
  t.equal(admit('/os/another-long-token/socket', 'lab.invalid:8443'), undefined);
  t.match(guard.headers({ headers: { host: '127.0.0.1:8642' } })['Content-Security-Policy'], 'wss://lab.invalid:8443;');
});

t.test('only so many machines boot at once, and the others are told their places in turn', async (t) => {
  const queue = new BootQueue(2);
  const states = [];
  const applicants = [0, 1, 2, 3, 4].map((index) => ({
    onWait: (ahead) => states.splice(index, 1, ahead),
    onTurn: () => states.splice(index, 1, 'boots'),
  }));
  for (const applicant of applicants) queue.join(applicant);
  t.same(states, ['boots', 'boots', 2, 3, 4]);
  queue.leave(applicants[3]);
  t.same(states, ['boots', 'boots', 2, 3, 3], 'one that gives up is not waited for');
  queue.leave(applicants[1]);
  t.same(states, ['boots', 'boots', 'boots', 3, 2]);
});

t.test('time for which the host keeps a machine waiting is not held against it', async (t) => {
  const at = (cpuTime, atHostsMercy) => ({ cpuTime, atHostsMercy });
  t.equal(chanceToAnswer(250, at(900, true), at(900, true)), 0, 'starved');
  t.equal(chanceToAnswer(250, at(900, true), at(920, true)), 20, 'given a little');
  t.equal(chanceToAnswer(250, at(900, false), at(900, false)), 250, 'blocked for no reason of the host');
  if (process.platform !== 'linux') return;
  const { user, system } = process.cpuUsage();
  const { cpuTime, atHostsMercy } = readVitals(process.pid);
  t.ok(atHostsMercy && Math.abs(cpuTime - (user + system) / 1000) < 200, 'Linux says what Node does');
});

t.test('a page that comes back finds its machine, and is told what it missed', async (t) => {
  const room = await openRoom(t);
  const first = await Visitor.connect(room.address);
  const { seat } = await first.told('welcome');
  await first.boot({ arch: GUESTS.at(-1), sabotage: ['io-check'] });
  first.send({ type: 'keys', text: "touch /tmp/mine; echo do''ne\r" });
  await eventually(() => first.text('console').includes('done'));
  first.start({ script: 'BEGIN { printf("before"); } tick-10ms { @ = count(); } END { printf(", after"); }' });
  await first.told('aggregations');
  t.not(
    (await (await Visitor.connect(room.address, `?spare=${seat}`)).told('welcome')).seat,
    seat,
    'a new tab leaves it to the old one',
  );
  first.socket.terminate();
  await eventually(() => [...room.seats][0].isAway);

  const second = await Visitor.connect(room.address, `?spare=${seat}`);
  t.match(await second.told('welcome'), { seat, resumed: { arch: GUESTS.at(-1), sabotage: ['io-check'] } });
  await second.told('trace', 'tracing');
  t.match(second.text('console'), 'done');
  second.send({ type: 'stop' });
  t.match(await second.results(), { output: /^before, after$/, aggregations: [{ function: 'count' }] });

  const third = await Visitor.connect(room.address, `?seat=${seat}`);
  t.match(await second.closed, [4000, /another tab/]);
  await third.told('trace', 'ended');
  t.equal((await third.run({ script: 'BEGIN { x = 0; }', command: 'ls /tmp' })).output, 'mine\n');
});

t.test('a browser that sends nonsense, or too much, loses its seat', async (t) => {
  const { address, seats } = await openRoom(t);
  const boot = (fields) => JSON.stringify({ type: 'boot', arch: 'x86_64', sabotage: [], ...fields });
  for (const json of [
    '{',
    'null',
    '{"type":"run"}',
    boot({ arch: '../x' }),
    boot({ sabotage: ['toString'] }),
    boot({ cpus: 9 }),
    '{"type":"away","away":true}',
  ]) {
    const visitor = await Visitor.connect(address);
    visitor.socket.send(json);
    t.match(await visitor.closed, [1008, /no request/], json);
  }
  const wordy = await Visitor.connect(address);
  wordy.send({ type: 'keys', text: 'x'.repeat(300_000) });
  t.equal((await wordy.closed)[0], 1009);
  const hasty = await Visitor.connect(address);
  for (let count = 0; count < 5000; count++) hasty.send({ type: 'stop' });
  t.match(await hasty.closed, [1008, /too fast/]);
  await eventually(() => seats.size === 0);
});

t.test('each browser has a process, up to the limit, and one that stays away loses it', long(), async (t) => {
  const limits = { machines: 2, absence: 3000, absenceWhenFull: 0 };
  const room = await openRoom(t, limits);
  const visitors = await Promise.all(
    GUESTS.concat(GUESTS)
      .slice(0, 2)
      .map((arch) => Visitor.seated(room.address, { arch })),
  );
  const pids = [pidOf(room, 0), pidOf(room, 1)];
  t.equal(new Set([...pids, process.pid]).size, 3);
  t.match(await (await Visitor.connect(room.address)).closed, [1013, /All 2 machines are in use/]);

  await visitors[0].run({ script: 'proc:::exit {}', command: 'touch /tmp/mine' });
  t.match((await visitors[1].run({ script: 'proc:::exit {}', command: 'ls /tmp/mine' })).output, /No such file/);

  for (const { socket } of visitors) socket.terminate();
  await eventually(() => [...room.seats].every(({ isAway }) => isAway));
  t.equal((await (await Visitor.connect(room.address)).closed)[0], 1013, 'a newcomer has one cleared, and tries again');
  t.ok([...room.seats].filter(({ isLeaving }) => !isLeaving).length < 2);
  await eventually(() => room.seats.size === 0);
  t.same(pids.map(exists), [false, false]);
  await (await Visitor.connect(room.address)).told('welcome');
});

t.test("nothing that is typed reaches the host's files or commands", async (t) => {
  const folder = scratchFolder(t);
  const [secret, written] = [join(folder, 'secret.d'), join(folder, 'written')];
  writeFileSync(secret, 'BEGIN { printf("on the host"); }\n', { mode: 0o755 });
  const visitor = await Visitor.connect(shared.address);
  t.teardown(() => visitor.socket.terminate());
  visitor.send({ type: 'boot', arch: 'x86_64', sabotage: [], add: [`${secret}:${secret}`], image: secret });

  const exit = 'BEGIN { exit(0); }';
  for (const [job, expected] of [
    [{ script: `#include "${secret}"\n${exit}`, options: '-qC' }, /No such file|not found|cannot find/i],
    [{ script: `#include <secret.d>\n${exit}`, options: `-qC -I ${folder}` }, /No such file|not found|cannot find/i],
    [{ script: exit, options: `-s ${secret}` }, /failed to open .*No such file/],
    [{ script: exit, options: `-o ${written}` }, /failed to open output file/],
    [{ script: exit, options: `--add ${secret}` }, /illegal option -- add/],
    [{ script: exit, options: `--load-provider ${secret}` }, /illegal option -- load-provider/],
    [{ script: exit, options: `--seed 1 --image ${secret}` }, /illegal option -- image/],
    [{ script: exit, command: secret, fresh: true }, /failed to execute .*No such file/],
    [{ script: exit, command: secret }, /failed to execute .*No such file/],
    [{ script: `BEGIN { freopen("${written}"); printf("x"); exit(0); }`, options: '-wq' }, /couldn't freopen/],
    [{ script: `BEGIN { system("touch ${written}; uname"); exit(0); }`, options: '-wq' }, /No such file/],
  ]) {
    const { output } = await visitor.run(job);
    t.match(output, expected, JSON.stringify(job));
    t.notMatch(output, 'on the host');
  }
  t.notOk(existsSync(written));
  for (const file of [secret, `kernel/../../../../../..${secret}`, 'package.json']) {
    t.match(await visitor.ask({ about: 'file', file }), { error: /does not have this file/ }, file);
  }

  visitor.send({ type: 'keys', text: `echo '#define N 42' >/tmp/n.h; echo do''ne\r` });
  await eventually(() => visitor.text('console').includes('done'));
  const own = await visitor.run({ script: '#include "/tmp/n.h"\nBEGIN { trace(N); exit(0); }', options: '-qC' });
  t.equal(own.output, '42', "the guest's own files can be included");
});

t.test('results come while a trace runs, pause stops the clock, and a mistake has its place', async (t) => {
  const visitor = await Visitor.seated(shared.address);
  t.teardown(() => visitor.socket.terminate());
  visitor.start({ script: 'tick-20ms { printf("."); @ticks = count(); }' });
  t.match((await visitor.told('aggregations')).aggregations, [{ name: 'ticks', function: 'count' }]);
  visitor.send({ type: 'pause', paused: true });
  await visitor.told('machine', 'paused');
  // Records that had been read already may follow the news.
  await visitor.ask({ about: 'download', format: 'text' });
  const ticks = visitor.text('stdout').length;
  await sleep(500);
  t.equal(visitor.text('stdout').length, ticks);
  visitor.send({ type: 'stop' });
  const { status, output, aggregations } = await visitor.results();
  t.same([status, aggregations[0].rows[0].value], [0, String(output.length)]);

  const { mistake } = await visitor.run({ script: 'BEGIN\n{ trace(execnam); }' });
  t.match(mistake, { line: 2, column: 9, length: 7, message: /execnam/ });
});

t.test('output keeps to its rate, and what is dropped is counted', async (t) => {
  const sent = [];
  const start = performance.now();
  const outbox = new Outbox({ outputRate: 100_000, outputBacklog: 150_000 }, (json) => sent.push(JSON.parse(json)));
  for (let count = 0; count < 1000; count++) outbox.send({ type: 'stdout', text: String(count).padStart(1000) });
  outbox.send({ type: 'trace', state: 'ended' });
  await outbox.drained();
  const text = sent.map((message) => message.text ?? '').join('');
  t.equal(sent[0].count + text.length, 1_000_000);
  t.ok(text.length <= 150_000 && text.endsWith(' 999'), 'the newest is kept');
  t.equal(sent.at(-1).type, 'trace');
  t.ok(text.length <= 100_000 * (1 + (performance.now() - start) / 1000) + 32 * 1024);
});

t.test('a machine that hangs, dies or grows too large is shut down, and Reset brings another', long(), async (t) => {
  const room = await openRoom(t, { silence: 6000, memory: 200 * 2 ** 20 });
  const visitor = await Visitor.seated(room.address);
  const hog = {
    script: 'fbt:::entry { tracemem(alloca(4096), 4096); }',
    options: '-q -b 256m -x bufpolicy=ring',
    command: 'churn',
  };
  for (const [harm, reason] of [
    [() => process.kill(pidOf(room), 'SIGSTOP'), /did not answer for 6 seconds/],
    [() => process.kill(pidOf(room), 'SIGKILL'), /ended unexpectedly \(SIGKILL\)/],
    [() => visitor.start(hog), /used more than its 328 MiB/],
  ]) {
    const pid = pidOf(room);
    harm();
    t.match((await visitor.told('stopped')).reason, reason);
    await eventually(() => !exists(pid));
    await visitor.boot();
    t.equal((await visitor.run(HELLO)).output, '42');
  }
});

t.test('a browser that has gone silent loses its seat', long(), async (t) => {
  const { address, seats } = await openRoom(t, { silence: 2000 });
  const { socket } = await Visitor.connect(address);
  t.teardown(() => socket.terminate());
  await sleep(4000);
  t.equal(seats.size, 1, 'one that answers pings keeps it');
  socket.pause();
  await eventually(() => seats.size === 0);
});

t.test('guests that spin, flood and crash disturb nobody else', long(), async (t) => {
  const seat = (choice) => Visitor.seated(shared.address, choice);
  const [healthy, spinner, shouter, tracer, crasher] = await Promise.all([
    seat(),
    seat(),
    seat(),
    seat(),
    seat({ sabotage: ['fault-flag'] }),
  ]);
  const start = performance.now();
  spinner.start({ script: 'BEGIN {}', command: 'fib 90' });
  shouter.send({ type: 'keys', text: `yes ${'y'.repeat(200)}\r` });
  tracer.start({
    script: 'syscall:::entry { printf("%1000d\\n", timestamp); }',
    command: 'dd if=/dev/zero of=/dev/null bs=1',
    options: '-q -b 128k',
  });
  crasher.start({ script: 'BEGIN { trace(*(int *)8); }' });
  t.match((await crasher.told('stopped')).reason, /guest panic/);
  await tracer.told('skipped');
  await eventually(() => shouter.text('console').length > 100_000);

  t.equal((await healthy.run(HELLO)).output, '42');
  const allowed = 256 * 1024 * (2 + (performance.now() - start) / 1000);
  t.ok(
    shouter.text('console').length < allowed && tracer.text('stdout').length < allowed,
    'the floods keep to the rate',
  );

  shouter.send({ type: 'keys', text: "\x03echo cal''m\r" });
  await eventually(() => shouter.text('console').slice(-100).includes('calm'));
  for (const visitor of [spinner, tracer]) {
    visitor.send({ type: 'stop' });
    t.equal((await visitor.results()).status, 0, 'Stop still works');
  }
});

t.test('the command takes machine options, explains what is wrong, and ends on Ctrl-C', long(), async (t) => {
  const file = join(scratchFolder(t), 'handout');
  writeFileSync(file, 'for the class\n');
  const { address, stop } = await serve(t, [
    '--add',
    `${file}:/etc/handout`,
    '--arch',
    'sparc64',
    '--token',
    'for-the-whole-term',
  ]);
  t.match(address, /\/for-the-whole-term\/$/);
  const visitor = await Visitor.connect(address);
  t.equal((await visitor.told('welcome')).initial.arch, 'sparc64');
  await visitor.boot();
  t.equal((await visitor.run({ script: 'BEGIN { x = 0; }', command: 'cat /etc/handout' })).output, 'for the class\n');

  t.match(await dtlab(['serve', '--port', new URL(address).port]), { status: 1, stderr: /the port is in use/ });
  t.match(await dtlab(['serve', '--token', 'short']), { status: 2, stderr: /from 12 to 128/ });
  t.match(await dtlab(['serve', '--public-url', 'lab.invalid']), { status: 2, stderr: /--public-url must be like/ });
  t.match(await dtlab(['serve', '--port', 'http']), { status: 2, stderr: /--port must be a whole number/ });
  t.match(await dtlab(['serve', '--port', '0', '--add', `${file}.no`]), { status: 1, stderr: /handout\.no/ });
  t.equal(await stop(), 0);
  await visitor.closed;
});
