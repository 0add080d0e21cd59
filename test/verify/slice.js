// Every run of the suite boots several machines, so `npm test` takes only a slice of these tests. CI runs them all.
import { eachGuest, GUESTS, LONG_TESTS } from '../support/guests.js';

let turn = 0;

/** Like `eachGuest`, but in a quick run the guests take turns. */
export function guestsInTurn(t, name, body) {
  const chosen = GUESTS[turn++ % GUESTS.length];
  eachGuest(t, name, (arch) => (arch === chosen ? {} : LONG), body);
}

/** tap's options for a test that a quick run leaves out. */
export const LONG = LONG_TESTS ? { timeout: 0 } : { skip: 'set DTLAB_LONG_TESTS' };
