// A CPU-bound static program, untraced, beside QEMU's user mode. A run of no rounds is taken from each side.
import { lacks, qemuFor } from '../../support/compile.js';
import { duration, times } from '../support/figures.js';
import { dtlab, guestProgram } from '../support/programs.js';
import { leastOf, timeCommand } from '../support/timing.js';

const ROUNDS = 100;

export async function measure(setting) {
  const { arch, scale } = setting;
  const program = guestProgram(arch, 'compute');
  const rounds = Math.ceil(ROUNDS * scale);
  const checksums = new Set();
  const timer = (command) => async () => {
    const { seconds, stdout } = await timeCommand(...command);
    if (stdout !== '0\n') checksums.add(stdout);
    return seconds;
  };
  const guest = (count) => timer(dtlab('boot', setting, '--add', `${program}:/bin/`, '-c', `compute ${count}`));
  const qemu = (count) => timer([qemuFor(arch), program, String(count)]);

  const skipped = lacks(qemuFor(arch));
  const peer = skipped ? {} : { peerEmpty: qemu(0), peerFull: qemu(rounds) };
  const { empty, full, peerEmpty, peerFull } = await leastOf({ empty: guest(0), full: guest(rounds), ...peer });
  if (checksums.size !== 1) throw new Error(`the runs disagree: ${[...checksums]}`);

  const [ours, theirs] = [(full - empty) / rounds, (peerFull - peerEmpty) / rounds];
  const row = { measure: 'a round of the CPU-bound mix', figure: duration(ours) };
  if (skipped) return [{ ...row, skipped }];
  return [{ ...row, peer: `QEMU: ${duration(theirs)}`, ratio: times(ours, theirs) }];
}
