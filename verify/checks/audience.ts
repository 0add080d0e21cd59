/** Whose firings a consumer sees, by the table of docs/privileges.md. A consumer that has every privilege is the witness. */
import { hex } from '../../dtrace/dif/hex.js';
import { type Credentials, type Privilege, ROOT } from '../../dtrace/privileges.js';
import type { ErrorRecord, TraceRecord } from '../../dtrace/runtime/interface.js';
import { numberIn } from '../bench/bench.js';
import { type Check, Gravity } from '../check.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

const USER = { name: 'student', uid: 1000 };
const WORK = 'fib 22; ls -l /bin; dd if=/dev/zero bs=60000 count=60 status=none';
const COMMAND = ['sh', '-c', `(${WORK}; su ${USER.name} -c "${WORK}"; sleep 0.001) > /dev/null`];
const TOOLS = ['su', 'fib', 'ls', 'dd', 'sleep'];
const PROBES = [
  { ...ofProvider('syscall'), name: 'entry' },
  ...['profile-4999', 'tick-5000'].map((name) => ({ ...ofProvider('profile'), name })),
];
const CONSUMERS: readonly (readonly Privilege[])[] = [['user'], ['proc', 'user'], ['kernel']];

interface Seen {
  readonly name: string;
  /** arg0 and arg1, and for the witness, the user. */
  readonly values: readonly bigint[];
}

/** What a consumer must see of a firing. A sample has the kernel's pc in arg0. */
function shareOf({ name, values: [arg0, arg1, uid] }: Seen, privileges: readonly Privilege[]): Seen[] {
  const isOwn = uid === BigInt(USER.uid) && (name === 'entry' || arg0 === 0n);
  if (isOwn || privileges.includes('kernel')) return [{ name, values: [arg0, arg1] }];
  return name.startsWith('tick') ? [{ name, values: [0n, 0n] }] : [];
}

export function audienceCheck(setup: Setup): Check {
  return {
    id: 'attacks/firings',
    claim:
      "a consumer without the privilege kernel sees its own user's firings, and no sample of the kernel or of another user",
    run: () => Rig.run(setup, {}, watchTwoUsers),
  };
}

async function watchTwoUsers(rig: Rig): Promise<void> {
  const files = rig.guest.files.tree();
  const missing = TOOLS.find((tool) => !files.follow(`/bin/${tool}`));
  if (missing) {
    rig.skipped = `the image has no ${missing}`;
    return;
  }
  const target = await hold(rig, COMMAND);
  const open = (credentials: Credentials, more = '') => {
    const seen: Seen[] = [];
    const [clause] = compileClauses(rig, [`{ trace(arg0); trace(arg1); ${more} }`]);
    const read = (record: TraceRecord | ErrorRecord) =>
      seen.push({
        name: record.enabled.probe.name,
        values: record.kind === 'data' ? record.values.flat().map(numberIn) : [],
      });
    const tracer = new Tracer(rig, {}, read, { credentials });
    return { seen, tracer: tracer.enable(PROBES.map((description) => ({ ...clause, description }))).go() };
  };
  const witness = open(ROOT, 'trace(uid);');
  const consumers = CONSUMERS.map((privileges) => ({ privileges, ...open({ uid: USER.uid, privileges }) }));
  await target.run();
  for (const { tracer } of [witness, ...consumers]) tracer.stop();

  const own = witness.seen.filter(({ values }) => values[2] === BigInt(USER.uid));
  rig.count('firings', witness.seen.length);
  rig.count(`of them ${USER.name}'s`, own.length);
  const inKernel = own.filter(({ name, values }) => name !== 'entry' && values[0] !== 0n);
  rig.count('of those, samples of the kernel', inKernel.length);
  if (own.length === 0) rig.skipped = `nothing ran as ${USER.name}`;
  // The witness shares the provider with the others, so its samples must make sense by themselves.
  const samples = witness.seen
    .filter(({ name }) => name !== 'entry')
    .map(({ values }) => values.map((value) => BigInt.asIntN(64, value)));
  if (samples.some(([arg0, arg1]) => !(arg0 < 0n && arg1 === 0n) && !(arg0 === 0n && arg1 > 0n)))
    rig.report('sample', Gravity.Breach, "a sample has neither the kernel's pc in arg0 nor a program's in arg1");
  const tell = (seen: Seen | undefined) => (seen ? `${seen.name} with [${seen.values.map(hex)}]` : 'nothing');
  for (const { privileges, seen } of consumers) {
    const expected = witness.seen.flatMap((firing) => shareOf(firing, privileges));
    for (let at = 0; at < Math.max(seen.length, expected.length); at++) {
      const [is, should] = [seen[at], expected[at]].map(tell);
      if (is !== should)
        rig.report('audience', Gravity.Breach, `a consumer with [${privileges}] saw ${is} in place of ${should}`);
    }
  }
}
