/** Rule 5: these are all that DIF can call. Each is safe with any arguments, and with too few. */
import { setPair } from '../../dif/int64.js';
import { Fault, SUBROUTINES, type SubroutineName } from '../../dif/numbers.js';
import { Need } from '../access.js';
import type { Workspace } from '../workspace.js';
import * as addresses from './addresses.js';
import { lltostr, networkLong, networkLongLong, networkShort, strtoll } from './integers.js';
import { json } from './json.js';
import * as locks from './locks.js';
import * as memory from './memory.js';
import * as paths from './paths.js';
import * as strings from './strings.js';
import type { Subroutine } from './text.js';

/** The guest's kernel keeps a minor device number in the low bits of a dev_t. */
const MINOR_BITS = 8;

const BY_NAME: Readonly<Record<SubroutineName, Subroutine>> = {
  ...addresses,
  ...locks,
  ...memory,
  ...paths,
  ...strings,
  json,
  lltostr,
  strtoll,
  htons: networkShort,
  ntohs: networkShort,
  htonl: networkLong,
  ntohl: networkLong,
  htonll: networkLongLong,
  ntohll: networkLongLong,

  rand: ({ words, context }, to) => setPair(words, to, context.random() >>> 1, 0),
  speculation: ({ words, tracing }, to) => setPair(words, to, tracing.speculations.allocate(), 0),
  progenyof(workspace, to) {
    const { words, context, tuples } = workspace;
    if (workspace.may(Need.Process)) setPair(words, to, context.progenyOf(tuples.low(0)) ? 1 : 0, 0);
  },
  getmajor: ({ words, tuples }, to) => setPair(words, to, tuples.low(0) >>> MINOR_BITS, 0),
  getminor: ({ words, tuples }, to) => setPair(words, to, tuples.low(0) & ((1 << MINOR_BITS) - 1), 0),
};

const BY_NUMBER = Array.from<Subroutine | undefined>({ length: Math.max(...Object.values(SUBROUTINES)) + 1 });
for (const [name, number] of Object.entries(SUBROUTINES)) BY_NUMBER[number] = BY_NAME[name as SubroutineName];

export function callSubroutine(workspace: Workspace, number: number, to: number): void {
  const subroutine = BY_NUMBER[number];
  setPair(workspace.words, to, 0, 0);
  if (subroutine) subroutine(workspace, to);
  else workspace.fault.raise(Fault.IllegalOperation);
}
