// The peer that a user would pick instead: Debian's kernel under qemu-system-x86_64, with BusyBox in an initramfs.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { lacks } from '../../support/compile.js';
import { scratchFolder } from './programs.js';

const QEMU = 'qemu-system-x86_64';
const BUSYBOX = '/bin/busybox';
const PATIENCE = 600_000;

function kernel() {
  const installed = existsSync('/boot') && readdirSync('/boot').find((name) => name.startsWith('vmlinuz-'));
  return process.env.DTLAB_BENCH_LINUX ?? (installed ? join('/boot', installed) : undefined);
}

export function lacksLinux() {
  if (!kernel()) return 'there is no kernel in /boot, and DTLAB_BENCH_LINUX is not set';
  return lacks(QEMU) || (!existsSync(BUSYBOX) && 'busybox-static is not installed');
}

/** Shell commands that count the calls of a function of a static program, show the count, and stop counting. */
export function uprobe(program, guestPath, name) {
  const address = new RegExp(`^(\\w+) T ${name}$`, 'm').exec(execFileSync('nm', [program], { encoding: 'utf8' }))[1];
  // gcc -static puts the file's first byte at 0x400000.
  const offset = (Number.parseInt(address, 16) - 0x400000).toString(16);
  const event = `/tracing/events/uprobes/${name}`;
  return {
    enable: `echo 'p:${name} ${guestPath}:0x${offset}' >>/tracing/uprobe_events; echo hist:keys=common_pid >${event}/trigger`,
    show: `grep Hits ${event}/hist`,
    disable: `echo '!hist:keys=common_pid' >${event}/trigger`,
  };
}

/** `programs` are host paths by their guest paths. `steps` are shell commands by name, and are run in turn. */
export function makeInitramfs(programs, steps) {
  const root = scratchFolder();
  for (const folder of ['bin', 'tracing']) mkdirSync(join(root, folder));
  for (const [path, source] of Object.entries({ [BUSYBOX]: BUSYBOX, ...programs }))
    copyFileSync(source, join(root, path));
  const lines = Object.entries(steps).map(([name, command]) => `${command}\necho "done ${name}"`);
  const start = ['#!/bin/busybox sh', '/bin/busybox --install -s /bin', 'mount -t tracefs none /tracing'];
  writeFileSync(join(root, 'init'), [...start, ...lines, 'poweroff -f'].join('\n'), { mode: 0o755 });
  const archive = join(scratchFolder(), 'initramfs');
  execFileSync('sh', ['-c', `find . | ${BUSYBOX} cpio -o -H newc >${archive}`], { cwd: root, stdio: 'ignore' });
  return archive;
}

/** Boots it. Gives each step's output, and the host's CPU seconds since the step before, or since QEMU started. */
export async function runLinux(initramfs, { icount }) {
  const machine = ['-m', '256', '-nographic', '-no-reboot', '-nic', 'none', ...(icount ? ['-icount', 'shift=0'] : [])];
  const boot = ['-kernel', kernel(), '-initrd', initramfs, '-append', 'console=ttyS0 quiet panic=-1'];
  const child = spawn(QEMU, [...machine, ...boot], { stdio: ['ignore', 'pipe', 'inherit'], timeout: PATIENCE });
  const closed = once(child, 'close');
  const steps = {};
  let [before, output] = [0, ''];
  for await (const line of createInterface(child.stdout)) {
    const name = /done (\w+)$/.exec(line.trim())?.[1];
    output += `${line}\n`;
    if (!name) continue;
    const [user, system] = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11);
    const seconds = (Number(user) + Number(system)) / 100;
    steps[name] = { seconds: seconds - before, output };
    [before, output] = [seconds, ''];
  }
  await closed;
  return steps;
}
