// dtlab trace -A: a trace of the boot.
import t from 'tap';
import { dtlab, eachGuest, LONG, onEachGuest } from '../support/guests.js';

const trace = (arch, ...args) => dtlab(['trace', '--arch', arch, '-Aq', ...args]);

eachGuest(t, 'it sees the first function of the kernel, and goes on into -c', async (t, arch) => {
  const script = `
    BEGIN { printf("BEGIN\\n"); }
    fbt:::entry /!started++/ { printf("%s in %d\\n", probefunc, pid); }
    proc:::exec-success /execname != "sleep"/ { printf("%s%s\\n", execname, pid == $pid ? " $pid" : pid == $target ? " $target" : ""); }
    END { printf("END in %s", execname); }`;
  t.same(await trace(arch, '-n', script, '--run', 'sleep 9', '-c', 'true'), {
    status: 0,
    stdout: 'BEGIN\nkernel_main in 0\ninit\ndtrace $pid\ntrue $target\nEND in dtrace\n',
    stderr: '',
  });
});

eachGuest(
  t,
  'a bad load is harmless from the first instruction on, and exit() can end a boot',
  LONG,
  async (t, arch) => {
    const script = `
    fbt::: { entered++; trace(*(int *)8); }
    fbt::: { @[stack(), ustack(), execname, vtimestamp > 0] = count(); }
    ERROR /arg5 == 8/ { faults++; }
    fbt::init_main:entry { trunc(@); printf("%d", entered > 20 && faults == entered); exit(7); }`;
    t.match(await trace(arch, '--loads', 'guest', '-n', script), { status: 7, stdout: /^1\n/ });
  },
);

onEachGuest(t, 'a guest that is up says why it cannot', LONG, async (t, lab) => {
  t.match(await lab.run('dtrace -A -n BEGIN'), { status: 1, stderr: /-A traces a boot/ });
});
