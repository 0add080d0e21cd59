// What people really type, and what JavaScript callers really pass.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { boot } from '../../dist/index.js';
import { bootGuest, CLI, dtlab, eachGuest, onEachGuest, scratchFolder, traceAll } from '../support/guests.js';

onEachGuest(t, 'a usual slip gets a hint', async (t, lab) => {
  const hints = [
    [['–n', 'BEGIN'], '–n has a typographic dash (U+2013): type -n instead'],
    [['-n', 'BEGIN', '—explain'], 'type --explain instead'],
    [['-n', 'syscall:read:entry'], 'did you mean syscall::read:entry?'],
    [['-n', 'proc:exec'], 'did you mean proc:::exec?'],
    [['-n', 'pid$target::main:entry'], '$target is 0, since no process was named with -c or -p'],
    [
      ['-qn', 'BEGIN { exit(0); }', '-c', 'ls | wc'],
      `-c runs no shell, so | is an ordinary character: for a pipeline or the like, use -c "sh -c 'ls | wc'"`,
    ],
    [['-n', 'BEGIN { trace(curthread->t_pri); }'], "t_pri is Solaris's: here use curlwpsinfo->pr_pri"],
    [['-n', 'BEGIN { trace(curthread->t_procp->p_pidp); }'], "t_procp is Solaris's: here use the member proc"],
    [['-n', 'BEGIN { trace(curthread->proc->p_lock); }'], "p_lock is Solaris's"],
    [['-qx', 'evaltime=main', '-n', 'BEGIN { exit(0); }'], 'option evaltime has no effect here'],
  ];
  for (const [args, hint] of hints) t.match((await lab.dtrace(args)).stderr, hint);

  const harmless = ['evaltime=exec', 'jstackstrsize=1k', 'kdefs', 'aggpercpu'].flatMap((option) => ['-x', option]);
  const { stderr } = await lab.dtrace([...harmless, '-qn', 'BEGIN { exit(0); }', '-c', 'sh -c "true | true"']);
  t.equal(stderr, '', 'what changes nothing gets no word');
});

t.test('the other commands name a typographic dash too', async (t) => {
  t.match(await dtlab(['boot', '–c', 'true']), { status: 2, stderr: 'typographic dash' });
});

eachGuest(t, '-L and ftruncate(), with the files of the host and of the guest', async (t, arch) => {
  const cwd = scratchFolder(t);
  mkdirSync(join(cwd, 'lib'));
  writeFileSync(join(cwd, 'lib/words.d'), 'inline string NEW = "new";');
  writeFileSync(join(cwd, 'lib/README'), 'This is not D.');
  const script = 'BEGIN { printf("old and long"); ftruncate(); printf("%s", NEW); exit(0); }';
  const shell = `"$0" "$1" trace --arch ${arch} -L lib -qn '${script}' >out`;
  t.equal(spawnSync('sh', ['-c', shell, process.execPath, CLI], { cwd, encoding: 'utf8' }).stderr, '');
  t.equal(readFileSync(join(cwd, 'out'), 'utf8'), 'new\n');

  const lab = await bootGuest(t, { arch, add: [`${join(cwd, 'lib')}:/d`] });
  const command = `dtrace -L /d -qn '${script}'`;
  const { stdout } = await lab.run(['sh', '-c', `${command} >/a; ${command} -o /b; ${command} | cat; cat /a /b`]);
  t.equal(stdout, 'old and longnew\nnew\nnew\n', 'a pipe is left alone');
  t.same((await traceAll(lab, 'BEGIN { trace(NEW); exit(0); }', { options: { libdir: '/d' } })).values, ['new']);
  t.match(await lab.dtrace('-L /none -n BEGIN'), { status: 1, stderr: '/none: No such file or directory' });
});

onEachGuest(t, 'the library checks its arguments', async (t, lab) => {
  for (const signal of [9, '9', 'KILL', 'SIGKILL']) {
    const child = await lab.spawn(['sleep', 100]);
    await child.kill(0);
    await child.kill(signal);
    t.equal(await child.wait(), 128 + 9);
  }
  const child = await lab.spawn('sleep 100');
  for (const signal of ['SIGNONE', 'ENOENT', 65, -1, 1.5, null]) await t.rejects(child.kill(signal), /no such signal/);

  const script = 'BEGIN { exit(0); }';
  await t.rejects(lab.run(), /a command must be a string or an array of words, not undefined/);
  await t.rejects(lab.run(['ls', null]), /not \['ls', null\]/);
  await t.rejects(lab.run([]), /the command is empty/);
  await t.rejects(lab.sleep('soon'), /must be a number, not 'soon'/);
  await t.rejects(lab.sleep(), /must be a number/);
  await t.rejects(lab.readFile(3), /must be a string/);
  await t.rejects(lab.trace(Promise.resolve(script)), /is an await missing/);
  await t.rejects(lab.trace(script, 'ls'), /the options of trace\(\) must be an object/);
  await t.rejects(lab.trace(script, { comand: 'ls' }), /did you mean command\?/);
  await t.rejects(lab.trace(script, { args: 'a b' }), /the args option of trace\(\) must be an array/);
  await t.rejects(lab.trace(script, { pid: child }), /the pid option of trace\(\) must be a whole number/);
  t.equal((await lab.trace(script, { pid: `${child.pid}`, options: { bufsize: undefined } })).target, child.pid);
});

t.test('so does boot()', async (t) => {
  await t.rejects(boot('sparc64'), /must be an object, not 'sparc64'/);
  await t.rejects(boot({ architecture: 'sparc64' }), /did you mean arch\?/);
  await t.rejects(boot({ add: './prog' }), /the add option of boot\(\) must be an array of strings/);
  await t.rejects(boot({ stdout: process.stdout }), /must be a function/);
  await t.rejects(boot({ memory: '64m' }), /must be a number of bytes/);
});
