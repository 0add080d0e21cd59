/** Keeps whatever the student writes. Loading another script starts another draft, so nothing is ever written over. */
import { highlight } from './d-language.js';
import { showDialog } from './dialog.js';
import { button, element, saveFile } from './dom.js';
import { browser, type Draft, type KeptDraft, remember, tab } from './storage.js';

/** Beyond this the oldest go, but never the newest answer to an exercise. */
const MOST_DRAFTS = 100;

export function keptDrafts(): readonly KeptDraft[] {
  return browser.read().drafts ?? [];
}

/** The student has changed what is in the editor. */
export function keepDraft(draft: Draft): void {
  const id = tab.read().draftId ?? Math.random().toString(36).slice(2);
  const all = [{ ...draft, id, time: Date.now() }, ...keptDrafts().filter((other) => other.id !== id)];
  const isNewestAnswer = (each: KeptDraft) =>
    each.exercise && all.find(({ exercise }) => exercise === each.exercise) === each;
  browser.update({ drafts: all.filter((each, index) => index < MOST_DRAFTS || isNewestAnswer(each)) });
  tab.update({ draftId: id });
  remember({ draft });
}

/** Something else is in the editor now. Gives what the student had written there, if anything. */
export function startDraft(draft: Draft): KeptDraft | undefined {
  const { draftId } = tab.read();
  tab.update({ draftId: undefined });
  remember({ draft });
  return keptDrafts().find(({ id }) => id === draftId);
}

export function showDrafts(load: (draft: Draft) => void): void {
  const draw = (draft: KeptDraft) => {
    const { script, command, options, exercise, time } = draft;
    const when = new Date(time).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'short' });
    const flags = [options, command && `-c '${command}'`].filter(Boolean).join(' ');
    const open = button('Open', 'primary', () => {
      open.closest('dialog')?.close();
      load(draft);
    });
    return element(
      'div',
      'example',
      element('pre', '', ...highlight(script.slice(0, 600)), element('div', 'muted flags', flags)),
      element(
        'div',
        'bar',
        open,
        button('Download', 'link', () => saveFile(`${exercise ?? 'script'}.d`, `${script}\n`)),
        element('span', 'spacer'),
        element('span', 'muted', exercise ? `${exercise}, ${when}` : when),
      ),
    );
  };
  const about = element(
    'p',
    'muted',
    `Whatever you write is kept in this browser: the last ${MOST_DRAFTS} scripts, and your answers.`,
  );
  void showDialog('Your scripts', [about, ...keptDrafts().map(draw)], undefined, 'Close');
}
