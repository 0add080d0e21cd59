// The guest's own `dtrace` command.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Spawn } from '../../dist/api/agent.js';
import { startProcess } from '../../dist/api/process.js';
import { bootGuest, eachGuest, onEachGuest, scratchFolder } from '../support/guests.js';

const shell = (lab, script) => lab.run(['sh', '-c', script]);

onEachGuest(t, 'it takes part in pipelines, and has an exit status', async (t, lab) => {
  const { stdout } = await shell(
    lab,
    `dtrace -qn 'BEGIN { printf("%s %d\\n", execname, pid == $pid); exit(0); }' | head -n 1
    dtrace -qn 'BEGIN { exit(5); }' > /dev/null; echo $?
    dtrace -n nosuch 2> /dev/null; echo $?
    dtrace -k 2> /dev/null; echo $?`,
  );
  t.equal(stdout, 'dtrace 1\n5\n1\n2\n');
});

onEachGuest(t, "-s, -o, -c and #include name the guest's files", async (t, lab) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, 'host.d'), 'BEGIN { exit(0); }');
  const { stdout, stderr } = await shell(
    lab,
    `cd /tmp
    echo '#define CALL write' > calls.h
    echo '#include "calls.h"' > a.d
    echo 'syscall::CALL:entry /pid == $target/ { printf("%d", arg2); }' >> a.d
    dtrace -C -q -s a.d -o log -c 'echo hello' > echoed; cat log echoed
    dtrace -s ${folder}/host.d
    dtrace -qn 'BEGIN { exit(0); }' -o ${folder}/out`,
  );
  t.equal(stdout, '6\nhello\n');
  t.match(stderr, /failed to open .*host\.d: No such file or directory\n.*failed to open output file/);
  t.equal(existsSync(join(folder, 'out')), false);
});

onEachGuest(t, 'a #! line may have several words', async (t, lab) => {
  const lines = [
    '/usr/sbin/dtrace -qs -x strsize=4',
    '/usr/sbin/dtrace -x strsize=4  -q -s\r',
    '/usr/bin/env dtrace -q -x strsize=4 -s',
    '/usr/bin/env -S dtrace -qx strsize=4 -s',
  ];
  for (const line of lines) {
    const script = `#!${line}\nBEGIN { printf("%d %d", sizeof (string), $1); exit(0); }`;
    const { stdout } = await shell(lab, `echo '${script}' > /tmp/s.d; chmod 755 /tmp/s.d; /tmp/s.d 7`);
    t.equal(stdout, '4 7\n', line.trim());
  }
  const quoted = await shell(lab, `dtrace '-qnBEGIN { printf("%s", $$1); exit(0); }' /tmp/s.d`);
  t.equal(quoted.stdout, '/tmp/s.d\n', 'an argument with spaces that comes from no such line stays whole');
});

onEachGuest(t, 'two run in the background on the same probes, and each ends on its own', async (t, lab) => {
  const counter = `dtrace -qn 'proc:::exec-success /execname == "true"/ { @ = count(); } END { printa("%@d", @); }'`;
  const { stdout } = await shell(
    lab,
    `${counter} > /tmp/a & a=$!
    ${counter} > /tmp/b & b=$!
    sleep 0.1; /bin/true; /bin/true; kill $a; wait $a
    /bin/true; kill $b; wait $b; cat /tmp/a /tmp/b`,
  );
  t.equal(stdout, '2\n3\n');
});

onEachGuest(t, 'its probes are disabled if it is killed', async (t, lab) => {
  const { kernel, memory } = lab.system.guest;
  const { address, bytes } = kernel.section('.text');
  const isPatched = () => !Buffer.from(bytes).equals(memory.bytes(address, bytes.length));
  const tracer = await lab.spawn(['dtrace', '-n', 'fbt::: { @ = count(); }']);
  await lab.sleep(0.1);
  t.equal(isPatched(), true);
  await tracer.kill('SIGKILL');
  await tracer.wait();
  t.equal(isPatched(), false);
});

onEachGuest(t, 'nonsense on /dev/dtrace harms nobody', async (t, lab) => {
  const { stdout } = await shell(
    lab,
    `echo 'ok x -1' > /dev/dtrace; echo 'ready 1 0' > /dev/dtrace
    dd if=/dev/urandom of=/dev/dtrace bs=65536 count=20 2> /dev/null
    dtrace -qn 'BEGIN { printf("fine"); exit(0); }'`,
  );
  t.equal(stdout, 'fine\n');
});

eachGuest(t, 'Ctrl-C on the console fires END, and the shell goes on', async (t, arch) => {
  let screen = '';
  const lab = await bootGuest(t, {
    arch,
    console: (bytes) => {
      screen += Buffer.from(bytes);
    },
  });
  const type = async (text) => {
    lab.system.guest.machine.console.type(Buffer.from(text));
    await lab.sleep(0.35);
  };
  const sh = await startProcess(lab.system, ['sh'], Spawn.ON_CONSOLE);
  await type(`dtrace -qn 'tick-100ms { @ = count(); } END { printa("ticks=%@d", @); }'\r`);
  await type('\x03');
  await type('exit 4\r');
  t.match(screen, /ticks=3\r\n/);
  t.equal(await sh.wait(), 4);
});
