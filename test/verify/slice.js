// Every run of the suite boots several machines, so `npm test` takes only a slice of these tests. CI runs them all.
import { Suite } from '../../dist/verify/suite.js';
import { eachGuest, GUESTS, LONG_TESTS } from '../support/guests.js';

let turn = 0;

/** Like `eachGuest`, but in a quick run the guests take turns. */
export function guestsInTurn(t, name, body) {
  const chosen = GUESTS[turn++ % GUESTS.length];
  eachGuest(t, name, (arch) => (arch === chosen ? {} : LONG), body);
}

/** tap's options for a test that a quick run leaves out. */
export const LONG = LONG_TESTS ? { timeout: 0 } : { skip: 'set DTLAB_LONG_TESTS' };

const kept = new Map();

/**
 * What each check says, by its id. Unlike `verify`, it spends no runs on narrowing a failure down, and it measures each
 * untraced workload only once.
 */
export async function harmsFound(options) {
  const keep = (name, measure) => {
    const key = JSON.stringify([
      name,
      options.arch,
      name === 'untraced' ? options.workload : [options.provider, options.providers],
    ]);
    if (!kept.has(key)) kept.set(key, measure());
    return kept.get(key);
  };
  const found = {};
  for (const check of (await Suite.plan(options, keep)).checks) {
    const { harms } = await check.run(options.only && new Set(options.only));
    found[check.id] = harms.map(({ message }) => message);
  }
  return found;
}
