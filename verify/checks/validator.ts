/**
 * Generated and mutated DIF is offered to the runtime as a consumer would offer it. Whatever is accepted runs at BEGIN,
 * between two witnesses whose records lie where a stray register or store would land.
 */
import type { Difo } from '../../dtrace/dif/difo.js';
import { disassemble } from '../../dtrace/dif/disassembler.js';
import { encode, Op } from '../../dtrace/dif/encoding.js';
import type { Action, Clause } from '../../dtrace/program.js';
import { type Datum, EnablingError, type ErrorRecord, type TraceRecord } from '../../dtrace/runtime/interface.js';
import { BEGIN_ID } from '../../dtrace/runtime/own-provider.js';
import { edges } from '../addresses.js';
import { type Check, Gravity } from '../check.js';
import { MemoryImage } from '../memory.js';
import { ofProvider } from '../probes.js';
import { Random } from '../random.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, Tracer } from '../tracer.js';
import { wildDifo } from '../wild-dif.js';

const QUICK = { rounds: 1, objects: 20_000 };
const LONG = { rounds: 10, objects: 100_000 };
const BATCH = 1000;

/** DIF that has run this many instructions is not going to stop, and there is no need to wait for the watchdog. */
const ENDLESS = 10_000;

const AT_BEGIN = { ...ofProvider(''), id: BEGIN_ID };
const WITNESS = '{ trace(0x600d600d600d600d); trace("witness"); }';
const TESTIMONY = `${0x600d600d600d600dn} witness 0`;
const REGISTER_ZERO: Difo = {
  code: Uint32Array.of(encode(Op.Ret, 0, 0, 0)),
  integers: [],
  strings: new Uint8Array(),
  variables: [],
  returns: { kind: 'scalar', size: 8 },
};

export function validatorChecks(setup: Setup): Check[] {
  const { rounds, objects } = setup.long ? LONG : QUICK;
  return Array.from({ length: rounds }, (_, index) => ({
    id: `validator/${index + 1}`,
    claim: 'generated and mutated DIF is refused, or ends within its length and stores nowhere else',
    run: (only) =>
      Rig.run(setup, { only }, async (rig) => {
        const places = edges(rig.guest);
        const bench = new Bench(rig);
        for (let start = 0; start < objects; start += BATCH) {
          // A failure is narrowed down within its own batch.
          rig.parts.clear();
          const names = Array.from({ length: BATCH }, (_, at) => `dif-${start + at}`).filter((name) =>
            rig.admits(name),
          );
          bench.run(new Map(names.map((name) => [name, wildDifo(new Random(setup.seed, index, name), places)])));
          rig.stopIfHarmed();
        }
        if (!rig.figures['DIF objects']) rig.skipped = 'there is no such DIF object';
      }),
  }));
}

function recording(difo: Difo): Action {
  const { kind } = difo.returns;
  if (kind === 'scalar') return { kind: 'trace', value: { kind: 'integer', difo, signed: false } };
  return { kind: 'trace', value: { kind: kind === 'string' ? 'string' : 'bytes', difo } };
}

function textOf(datum: Datum): string {
  if (datum.kind === 'string') return new TextDecoder().decode(datum.bytes);
  return datum.kind === 'integer' ? String(datum.value) : datum.kind;
}

class Bench {
  private readonly witness: Clause;
  private readonly image: MemoryImage;

  constructor(private readonly rig: Rig) {
    const [{ actions }] = compileClauses(rig, [WITNESS]);
    this.witness = { description: AT_BEGIN, actions: [...actions, recording(REGISTER_ZERO)] };
    this.image = new MemoryImage(rig);
    this.countSteps();
  }

  run(objects: ReadonlyMap<string, Difo>): void {
    if (objects.size === 0) return;
    const { rig, witness } = this;
    const records: (TraceRecord | ErrorRecord)[] = [];
    const tracer = new Tracer(rig, { bufsize: 2 ** 20, dynvarsize: 2 ** 18, aggsize: 0 }, (record) =>
      records.push(record),
    ).enable([witness]);
    const accepted = [...objects].filter(([name, difo]) => this.offer(tracer, name, difo)).length;
    rig.count('DIF objects', objects.size);
    rig.count('accepted', accepted);

    this.image.take();
    tracer.enable([witness]).go().stop();
    this.image.checkUnchanged('DIF');
    rig.count('ran to their end', records.filter(({ kind }) => kind === 'data').length - 2);

    if (records.length !== accepted + 2) {
      rig.report('record', Gravity.Damage, `${accepted + 2} clauses left ${records.length} records and errors`);
    }
    for (const record of records.filter(({ enabled }) => enabled.clause === witness)) {
      const said = record.kind === 'data' ? record.values.flat().map(textOf).join(' ') : 'an error';
      const message = `another clause's record was corrupted: it holds ${JSON.stringify(said)} in place of "${TESTIMONY}"`;
      if (said !== TESTIMONY) rig.report('record', Gravity.Damage, message);
    }
  }

  private offer(tracer: Tracer, name: string, difo: Difo): boolean {
    // Without the second action, DIF that returns nothing would leave no record to count.
    const actions = [recording(difo), recording(REGISTER_ZERO)];
    this.rig.watch.labels.set(actions, { part: name, text: () => disassemble(difo).trim() });
    try {
      tracer.enable([{ description: AT_BEGIN, actions }]);
      return true;
    } catch (error) {
      if (error instanceof EnablingError) return false;
      throw error;
    }
  }

  private countSteps(): void {
    const { rig } = this;
    let [steps, action] = [0, 0];
    rig.watch.observe(true);
    rig.watch.listener = (event) => {
      if (event.kind === 'clause' || (event.kind === 'instruction' && event.action !== action)) steps = 0;
      if (event.kind !== 'instruction') return;
      action = event.action;
      const { length } = event.difo.code;
      if (++steps > length)
        rig.report('steps', Gravity.Breach, `DIF of ${length} instructions ran for more steps than that`);
      if (steps < ENDLESS) return;
      rig.report(
        'end',
        Gravity.Damage,
        `a clause never ended: it held the CPU for ${steps} steps, and was still looping`,
      );
      rig.stopIfHarmed();
    };
  }
}
