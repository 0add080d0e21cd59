/** What a check has found, and which exercises the student has passed. */
import type { Verdict } from '../protocol.js';
import type { Bench } from './bench.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill, saveFile } from './dom.js';
import { browser } from './storage.js';

export function hasPassed(exercise: string): boolean {
  return Object.hasOwn(browser.read().passed ?? {}, exercise);
}

/** The script that passed, under the name by which `dtlab lessons check --mark` knows it. */
export function handInButton(exercise: string): HTMLElement {
  return button(`Download ${exercise}.d`, 'link', () =>
    saveFile(`${exercise}.d`, `${browser.read().passed?.[exercise]}\n`),
  );
}

export function setUpVerdicts(connection: Connection, bench: Bench, onPass: () => void): void {
  connection.on('trace', ({ state }) => {
    if (state === 'starting') fill(byId('verdict'));
    if (state === 'ended') byId('verdict').querySelector('h3.muted')?.replaceChildren('The check was stopped.');
  });
  connection.on('verdict', ({ verdict }) => {
    // After a reload the verdict comes again, but what is in the editor by then may not be what earned it.
    if (verdict.passed && bench.checked?.exercise === verdict.exercise) {
      browser.update({ passed: { ...browser.read().passed, [verdict.exercise]: bench.checked.script } });
      onPass();
    }
    fill(byId('verdict'), ...drawVerdict(verdict));
  });
}

function drawVerdict({ exercise, trials, total, passed }: Verdict): HTMLElement[] {
  const failed = trials.some(({ problems }) => problems.length > 0);
  const progress = failed
    ? `Not yet: trial ${trials.length} of ${total} fails.`
    : `Trial ${trials.length + 1} of ${total}…`;
  const rows = trials.map(({ title, problems }) =>
    element(
      'li',
      problems.length > 0 ? 'failed' : 'passed',
      element('code', '', title),
      ...problems.map((each) => element('p', '', each)),
    ),
  );
  return [
    element(
      'h3',
      passed ? 'passed' : failed ? 'failed' : 'muted',
      passed ? `Right, in all ${total} trials.` : progress,
    ),
    element('ol', '', ...rows),
    ...(passed && hasPassed(exercise) ? [handInButton(exercise)] : []),
  ];
}
