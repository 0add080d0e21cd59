// What arrives on the socket need not come from gdb.

import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import t from 'tap';
import { waitForGdb } from '../../support/gdb.js';
import { dtlab, eachGuest, scratchFolder } from '../../support/guests.js';

const framed = (payload) =>
  `$${payload}#${(Buffer.from(payload, 'latin1').reduce((sum, byte) => sum + byte, 0) % 256).toString(16).padStart(2, '0')}`;

/** `say` sends text as it is, and resolves to the next packet, or to "-". */
async function client(where) {
  const socket = connect(where).setEncoding('latin1');
  await once(socket, 'connect');
  let received = '';
  socket.on('data', (text) => {
    received += text;
  });
  const say = async (text) => {
    received = '';
    socket.write(text, 'latin1');
    while (!/#..$|^-/.test(received)) await once(socket, 'data');
    return /\$(.*)#/s.exec(received)?.[1] ?? '-';
  };
  return { socket, say, ask: (payload) => say(framed(payload)) };
}

const traced = (arch) => ['trace', '--arch', arch, '-qn', 'syscall:::entry { trace(timestamp); }', '-c', 'echo hello'];

eachGuest(t, 'malformed packets are refused, and a debugger that vanishes changes nothing', async (t, arch) => {
  const { where, script, ended } = await waitForGdb(t, traced(arch));
  const stranger = await client(where);
  stranger.socket.end('GET / HTTP/1.1\r\n\r\n');
  await once(stranger.socket, 'close');

  const { socket, say, ask } = await client(where);
  t.match(await ask('?'), /^T05thread:1;$/, 'the run has waited');
  t.equal(await say('$g#00'), '-');
  t.equal(await say(`$${'m'.repeat(20_000)}`), '-');
  const malformed = [
    'm',
    'mzz,1',
    'm0,1',
    'm8000000000000000,8',
    'mffffffffc0000000,4',
    'Mffffffff80100000,4:00',
    'M0,1:0',
  ];
  for (const payload of [...malformed, 'P99=00', 'P0=1', 'Hg9', 'T0', 'Z0,', 'Z2,0,ffffffff', 'vCont;s:9', 'qRcmd,7']) {
    t.equal(await ask(payload), 'E01', payload);
  }
  for (const payload of ['', 'qNonsense', '\xff\x00', 'constructor', 'Z3,0,4'])
    t.equal(await ask(payload), '', payload);
  t.equal((await ask('mffffffff80100000,ffffffff')).length, 0x4000);
  t.match(await ask('s'), /^T05/);
  t.match(await ask('bs'), /^T05/);
  socket.destroy();
  t.same(await ended, await dtlab(traced(arch)));
  t.same([existsSync(where), existsSync(dirname(script))], [false, false]);
});

t.test('a port is on loopback alone, and a signal reaches a run that is stopped', async (t) => {
  const { script, child, ended } = await waitForGdb(t, ['boot', '-c', 'sleep 1000', '--pace', 'real'], { where: '0' });
  t.match(readFileSync(script, 'utf8'), /^target remote 127\.0\.0\.1:\d+$/m);
  child.kill('SIGTERM');
  t.equal((await ended).status, 143);
});

t.test('a place that cannot be used is named', async (t) => {
  const taken = join(scratchFolder(t), 'notes');
  writeFileSync(taken, 'mine');
  for (const [where, status, stderr] of [
    ['0.0.0.0:1234', 2, /--gdb takes a port on 127.0.0.1, or the path of a Unix socket/],
    ['70000', 2, /--gdb takes a port/],
    ['x'.repeat(200), 2, /too long a path/],
    [taken, 1, /cannot wait for gdb at .*notes: it is in use/],
  ]) {
    t.match(await dtlab(['boot', '--gdb', where]), { status, stderr });
  }
  t.equal(readFileSync(taken, 'utf8'), 'mine');
  t.match(await dtlab(['boot', '--gdb', '0', '--image', taken]), { status: 1, stderr: /is not a dtlab image/ });
});
