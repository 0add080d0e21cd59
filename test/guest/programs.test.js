// The bundled shell, tools and agent.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { Open, Spawn } from '../../dist/api/agent.js';
import { startProcess } from '../../dist/api/process.js';
import { bootGuest, countsOf, eachGuest, onEachGuest, traceAll } from '../support/guests.js';

/**
 * Each NAME.out is what dash and GNU's tools print for NAME.sh in an empty folder, and then the status.
 * korn.out is from bash.
 */
const SCRIPTS = fileURLToPath(new URL('shell', import.meta.url));

eachGuest(t, 'scripts print what they do with dash', async (t, arch) => {
  const lab = await bootGuest(t, { arch, add: [SCRIPTS] });
  for (const script of readdirSync(SCRIPTS).filter((name) => name.endsWith('.sh'))) {
    const command = `mkdir /tmp/${script}; cd /tmp/${script}; sh /shell/${script} 2>&1; echo status $?`;
    const { stdout } = await lab.run(['sh', '-c', command]);
    t.equal(stdout, readFileSync(join(SCRIPTS, script.replace(/sh$/, 'out')), 'utf8'), script);
  }
});

onEachGuest(t, 'the programs that look at the system', async (t, lab) => {
  const shell = (command) => lab.run(['sh', '-c', command]);

  const sleeper = await lab.spawn('sleep 100');
  await lab.sleep(0.1);
  t.match((await shell('ps')).stdout, new RegExp(`^ *${sleeper.pid} +1 +${sleeper.pid} S .* sleep 100$`, 'm'));
  await shell(`kill -s USR1 ${sleeper.pid}`);
  t.equal(await sleeper.wait(), 128 + (lab.arch === 'x86_64' ? 10 : 30));

  const before = lab.now;
  await lab.run('sleep 1.25');
  t.equal(Math.floor((lab.now - before) / 0.05e9), 25, 'sleep takes fractions');

  const [seconds, date] = (await shell("date '+%s %FT%T.000Z'")).stdout.trim().split(' ');
  t.equal(date, new Date(seconds * 1000).toISOString());
  t.equal((await shell('uname -m')).stdout, `${lab.arch}\n`);
  t.equal((await shell('cd /usr/local; pwd')).stdout, '/usr/local\n');
  t.match(
    (await shell('ls -l /usr')).stdout,
    /^lrwxrwxrwx .* bin -> \.\.\/bin\ndrwxr-xr-x .* local\ndrwxr-xr-x .* sbin\n$/,
  );
  t.same(await shell('cat /none'), { status: 1, stdout: '', stderr: 'cat: /none: No such file or directory\n' });
  t.same(await shell('fib x'), { status: 2, stdout: '', stderr: 'usage: fib N\n' });
  t.same(await shell('fib 15'), { status: 0, stdout: '610\n', stderr: '' });
  t.match(await shell('echo "open'), { status: 2, stderr: /^sh: syntax error: a quotation/ });
  t.match(await shell('f() { f; }; f'), { status: 2, stderr: /nested too deeply/ });
});

onEachGuest(t, 'churn does a little of everything every 10 ms, in silence', async (t, lab) => {
  const before = lab.now;
  t.same(await lab.run('churn 20'), { status: 0, stdout: '', stderr: '' });
  t.equal(Math.floor((lab.now - before) / 10e6), 20);

  const script = 'syscall:::entry /execname == "churn"/ { @calls[probefunc] = count(); }';
  const { aggregations } = await traceAll(lab, script, { command: 'churn 5' });
  t.match(countsOf(aggregations.calls), { open: 20, ioctl: 5, pipe2: 5, fork: 5, execve: 5, kill: 5, rt_sigreturn: 5 });
});

onEachGuest(t, 'the agent', async (t, lab) => {
  const { init } = lab.system;
  await t.rejects(lab.run('no-such-program'), /No such file/, 'reports a failed exec');
  await t.rejects(lab.run('/etc/motd'), /Permission denied/);
  await t.rejects(init.kill(9999, 0), /No such process/);

  const text = 'x'.repeat(70_000);
  for (const mode of [Open.CREATE, Open.APPEND]) {
    const descriptor = await init.open('/tmp/file', mode);
    await init.write(descriptor, text);
    await init.close(descriptor);
  }
  t.equal(Buffer.from(await lab.readFile('/tmp/file')).toString(), text + text, 'writes, appends and reads');

  const held = await startProcess(lab.system, ['rm', '/tmp/file'], Spawn.HELD);
  t.match((await lab.run('ps')).stdout, / T .* rm \/tmp\/file$/m, 'holds a child in its new program');
  await held.kill('SIGCONT');
  t.equal(await held.wait(), 0);

  await lab.run(['sh', '-c', 'sleep 0.01 &']);
  await lab.sleep(0.1);
  t.notMatch((await lab.run('ps')).stdout, /sleep/, 'reaps orphans');

  const trace = await lab.trace('syscall:::entry { @calls[execname] = count(); }');
  await lab.sleep(0.01);
  const count = () => countsOf(trace.aggregations()[0] ?? { rows: [] }).init ?? 0;
  const settled = count();
  await lab.sleep(5);
  t.equal(count(), settled, 'makes no system call while nothing happens');
});

eachGuest(t, 'the shell on the console', async (t, arch) => {
  let screen = '';
  const show = (bytes) => {
    screen += Buffer.from(bytes).toString().replaceAll('\r', '');
  };
  const lab = await bootGuest(t, { arch, console: show });
  const shell = await startProcess(lab.system, ['sh'], Spawn.ON_CONSOLE);
  await lab.sleep(0.1);
  const type = async (keys, seconds = 0.1) => {
    screen = '';
    lab.system.guest.machine.console.type(Buffer.from(keys));
    await lab.sleep(seconds);
    return screen;
  };
  const [CTRL_C, CTRL_D, CTRL_U, CTRL_Z, ERASE] = '\x03\x04\x15\x1a\x7f';

  t.match(await type(`wrong${CTRL_U}echo $((6 * 9${ERASE}7))\n`), /\n42\n# $/, 'lines can be edited');
  t.match(await type('for n in 1 2\n'), /\n> $/, 'asks for the rest of a command');
  t.match(await type('do echo $n; done\n'), /\n1\n2\n# $/);
  t.match(await type('fi\n'), /syntax error.*\n# $/, 'outlives an error');

  await type('sleep 100 &\n');
  await type('while true; do sleep 100; done\n');
  t.match(await type(CTRL_C), /\n# $/, 'Ctrl-C ends the job, and the loop around it');
  t.match(await type('echo $?; jobs\n'), /\n130\n\[1\] Running +sleep 100\n# $/, 'but not one in the background');
  await type('while :; do :; done\n', 0.003);
  t.match(await type(CTRL_C), /\n# $/, 'Ctrl-C ends a loop of builtins');
  await type('half a line');
  t.match(await type(`${CTRL_C}`), /\n# $/);

  await type('cat | wc -l\n');
  t.match(await type(CTRL_Z), /\[2\] Stopped +cat \| wc -l\n# $/);
  await type('fg\n');
  t.match(await type(`one\ntwo\n${CTRL_D}`), /\n2\n# $/, 'a stopped job goes on reading after fg');
  t.match((await type('kill %1\n')) + (await type('\n')), /\[1\] Terminated +sleep 100\n/);

  await type('exit 4\n');
  t.equal(await shell.wait(), 4);
});
