// What gdb's reverse-stepi takes, in elapsed time, at the end of a lesson's run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { frame } from '../../../dist/inspect/gdb/packets.js';
import { duration } from '../support/figures.js';
import { dtlab, scratchFolder } from '../support/programs.js';
import { RUNS } from '../support/timing.js';

const BAD_LOAD = 'syscall::exit_group:entry { trace(*(int *)8); }';
const SCRIPTS = { 'one probe': BAD_LOAD, 'all of fbt': `fbt:::entry { @[probefunc] = count(); } ${BAD_LOAD}` };

async function stepBack(setting, script) {
  const path = join(scratchFolder(), 'socket');
  const words = ['--gdb', path, '--sabotage', 'fault-flag', '-qn', script, '-c', 'ls /bin'];
  const [node, ...args] = dtlab('trace', setting, ...words);
  const run = spawn(node, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  for (let said = ''; !said.includes('gdb-multiarch'); ) said += await once(run.stderr, 'data');

  const socket = connect(path);
  const time = async (packet, stop) => {
    const start = performance.now();
    socket.write(frame(packet));
    let heard = '';
    while (!/\$[TW].*#../.test(heard)) heard += await once(socket, 'data');
    if (!heard.includes(stop)) throw new Error(`the stub said ${heard}`);
    return (performance.now() - start) / 1000;
  };
  await time('c', '$T06');
  const steps = [];
  for (let step = 0; step < RUNS; step++) steps.push(await time('bs', '$T05'));
  socket.destroy();
  await once(run, 'close');
  return Math.min(...steps);
}

export async function measure(setting) {
  const rows = [];
  for (const [name, script] of Object.entries(SCRIPTS)) {
    rows.push({ measure: `one step back, with ${name}, elapsed`, figure: duration(await stepBack(setting, script)) });
  }
  return rows;
}
