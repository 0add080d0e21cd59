// Runs a dtlab command under --gdb, with the real gdb at the other end.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { lacks } from './compile.js';
import { dtlab, scratchFolder } from './guests.js';

export const needsGdb = () => ({ skip: lacks('gdb-multiarch') });

/** Resolves when dtlab is waiting. `ended` is what `dtlab()` gives, without the lines that ask for gdb. */
export async function waitForGdb(t, [command, ...args], { where = join(scratchFolder(t), 'socket'), input } = {}) {
  let started;
  const waiting = new Promise((resolve) => {
    started = (child) => {
      let said = '';
      t.teardown(() => child.kill());
      child.stderr.on('data', (text) => {
        said += text;
        const [, script] = /gdb-multiarch -q -x (.*)\n/.exec(said) ?? [];
        if (script) resolve({ script, child });
      });
    };
  });
  const ended = dtlab([command, '--gdb', where, ...args], { started, input }).then((result) => ({
    ...result,
    stderr: result.stderr.replace(/^dtlab: waiting for gdb.*\n.*\n/m, ''),
  }));
  const failed = ended.then(({ stderr }) => new Error(`dtlab did not wait for gdb: ${stderr}`));
  const outcome = await Promise.race([waiting, failed]);
  if (outcome instanceof Error) throw outcome;
  return { ...outcome, where, ended };
}

/** Returns what gdb prints for each command. */
export function runGdb(script, commands, started) {
  const words = commands.flatMap((command) => ['-ex', 'echo @@\\n', '-ex', command]);
  const line = ['-c', 'exec gdb-multiarch "$@" 2>&1', 'sh', '-nx', '-batch', '-x', script, ...words];
  return new Promise((resolve) => {
    const child = execFile('sh', line, { timeout: 120_000, killSignal: 'SIGKILL' }, (_, said) =>
      resolve(said.split('@@\n').slice(1)),
    );
    started?.(child);
  });
}

/** Each step is a gdb command, or one with a pattern for what it prints. */
export async function debug(t, args, steps, options) {
  const { script, ended } = await waitForGdb(t, args, options);
  const pairs = steps.map((step) => [step].flat());
  const said = await runGdb(
    script,
    pairs.map(([command]) => command),
  );
  for (const [i, [command, pattern]] of pairs.entries()) if (pattern) t.match(said[i], pattern, command);
  return { said, run: await ended };
}
