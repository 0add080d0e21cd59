/** The command line that runs one check again, on the same machine and with the same probes. */
import { wordsOf } from '../api/process.js';
import type { VerifyOptions } from './interface.js';

export function reproduction(options: VerifyOptions, id: string, only: readonly string[] = []): string {
  const commands = (list: VerifyOptions['workload']) => list?.map((command) => shellWords(wordsOf(command)));
  const values: Record<string, string | number | readonly string[] | undefined> = {
    '--arch': options.arch,
    '--image': options.image,
    '--engine': options.engine,
    '--add': options.add,
    '--memory': options.memory && `${options.memory / 2 ** 20}m`,
    '--sysroot': options.sysroot,
    '--cpus': options.cpus,
    '--loads': options.loads,
    '--probe-cost': options.probeCost,
    '--guest-timeout': options.guestTimeout,
    '--load-provider': options.providers?.map((each) => (typeof each === 'string' ? each : `FILE-OF-${each.name}`)),
    '--sabotage': options.sabotage,
    '-c': commands(options.workload),
    '--run': commands(options.background),
    '--provider': options.provider,
    '--seed': options.seed ?? 0,
    '--check': id,
    '--only': only,
  };
  const words = Object.entries(values).flatMap(([name, given]) =>
    [given ?? []].flat().flatMap((value) => [name, String(value)]),
  );
  return shellWords([
    'dtlab',
    'verify',
    ...(options.long ? ['--long'] : []),
    ...(options.chaos ? ['--chaos'] : []),
    ...words,
  ]);
}

/** Both a shell and `-c` read these quotes. */
function shellWords(words: readonly string[]): string {
  return words.map((word) => (/^[\w./:=+,@%-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}
