// Images that users have stored must go on working. Each file in released/ is a bundled image as it was released, and is
// never rebuilt: it holds the host to the devices, the disk's layout, the agent's protocol and the kernel's names.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { bootGuest, ROOT, traceAll } from '../support/guests.js';

const folder = join(ROOT, 'test/images/released');

for (const name of readdirSync(folder)) {
  t.test(`${name} boots, and can be traced with each kind of provider`, async (t) => {
    const lab = await bootGuest(t, {
      image: join(folder, name),
      providers: [join(ROOT, 'examples/provider/locks.js')],
    });
    t.equal((await lab.run(['sh', '-c', 'echo kept > /tmp/f; cat /tmp/f'])).stdout, 'kept\n');

    const script = `
      BEGIN { trace(*(int *)8); }
      pid$target:a.out:fib:entry { @calls = count(); }
      locks:::spin-acquire /stringof(args[0]->name) == "page_lock"/ { @locks = count(); }
      profile-4999 { @samples = count(); }
      syscall::write:entry /pid == $target/ { printf("%s %s", curpsinfo->pr_psargs, fds[arg0].fi_name); }
      fbt::sys_write:entry /pid == $target/ { trace(args[2]); }
      proc:::exit /pid == $target/ { trace(execname); }`;
    const { errors, values, aggregations } = await traceAll(lab, script, { command: 'fib 15' });
    t.match(errors, [{ fault: 'invalid address', address: 8n }]);
    t.same(values, ['fib 15 stdout', 4n, 'fib']);
    t.equal(aggregations.calls.rows[0].value, 1973n);
    t.ok(aggregations.locks.rows[0].value > 0n);
    t.ok(aggregations.samples.rows[0].value > 0n);
  });
}
