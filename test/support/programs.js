// Tracing programs that are built on the host.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { compile, compilerFor, lacks } from './compile.js';
import { bootGuest, ROOT, traceAll } from './guests.js';

/** tap's options for a test that compiles for a guest. */
export const needsCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });

/** <sys/sdt.h> is the same for every machine, but is installed for the host's alone. */
export const SDT_HEADERS = ['/usr/include/x86_64-linux-gnu', '/usr/include'].find((folder) =>
  existsSync(join(folder, 'sys/sdt.h')),
);

export const TRACED_SOURCES = join(ROOT, 'test/guest/traced');

/** The path of one of those programs, built. */
export function tracedProgram(arch, name, flags = ['-O2']) {
  return compile(arch, join(TRACED_SOURCES, `${name}.c`), flags);
}

/** Boots a guest that has these host files in /bin. */
export function bootWith(t, arch, programs, options = {}) {
  return bootGuest(t, { arch, add: programs.map((path) => `${path}:/bin/${basename(path)}`), ...options });
}

/** Like `traceAll` with a command, and also gives what the command printed and how it ended. */
export async function traceCommand(lab, script, command, options) {
  const printed = { stdout: '', stderr: '' };
  const stopListening = lab.system.streams.listen((stream, bytes) => {
    printed[stream] += Buffer.from(bytes).toString('latin1');
  });
  const result = await traceAll(lab, script, { command, options }).finally(stopListening);
  const notice = result.events.find(({ type, message }) => type === 'notice' && message.startsWith('pid '));
  const problems = result.events
    .filter(({ type }) => type === 'error' || type === 'drop')
    .map(({ message }) => message);
  return { ...result, ...printed, ending: notice?.message.replace(/^pid \d+ /, ''), problems };
}

/** What a command prints and how it ends when no probe is enabled in it. */
export async function untraced(lab, command) {
  const { stdout, ending } = await traceCommand(lab, 'BEGIN { }', command);
  return { stdout, ending };
}

/** The text of a script's printf() actions. */
export function printedBy({ records }) {
  return records.flatMap(({ items }) => items.map(({ text }) => text ?? '')).join('');
}

/** The names of the functions in each stack that was recorded. */
export function stacksOf({ values }) {
  return values.filter(Array.isArray).map((frames) => frames.map((frame) => /`([\w.]+)/.exec(frame)?.[1] ?? frame));
}

/** Whether the kernel's text in RAM is that of the image. */
export function kernelTextIsIntact({ system: { guest } }) {
  const [{ physicalAddress, bytes }] = guest.kernel.loadable;
  return (
    Buffer.compare(guest.machine.memory.bytes.subarray(physicalAddress, physicalAddress + bytes.length), bytes) === 0
  );
}

/** Numbers from 0 up to a limit, always the same ones. */
export function seededRandom(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return (state >>> 8) % limit;
  };
}
