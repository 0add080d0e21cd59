/** What the browser keeps for a student. A later dtlab must go on reading it, so fields are only ever added. */
import type { Job, MachineChoice } from '../protocol.js';

/** What is in the editor and its fields. */
export interface Draft extends Job {
  /** The exercise that it is an answer to. */
  readonly exercise?: string;
}

export interface KeptDraft extends Draft {
  readonly id: string;
  readonly time: number;
}

/** Each tab has its own. The browser has those of the tab that was used last, for a new one to start from. */
interface Place {
  readonly draft?: Draft;
  readonly choice?: MachineChoice;
  readonly seat?: string;
  /** Whether that seat's guest may have files of the student's. */
  readonly used?: boolean;
}

interface OfTab extends Place {
  /** Which of the kept drafts this tab is editing. */
  readonly draftId?: string;
}

interface OfBrowser extends Place {
  /** All that the student has written, newest first. */
  readonly drafts?: readonly KeptDraft[];
  /** By exercise, the script that passed. */
  readonly passed?: Readonly<Record<string, string>>;
  readonly lesson?: string;
  readonly dark?: boolean;
  /** The side panel's share of the width, in percent. */
  readonly splits?: Readonly<Record<string, number>>;
  /** The server's page, with its token, for share links to find. */
  readonly classroom?: string;
}

export const isSite = 'site' in document.documentElement.dataset;

/** The folder that the classroom is in, without a server's token, which may change. */
export const home = new URL(isSite || location.pathname.endsWith('/share.html') ? './' : '../', location.href);

class Store<Fields extends object> {
  /** Told when something could not be kept. */
  onFailure: (() => void) | undefined;
  private readonly key = `dtlab ${home.pathname}`;
  /** All that there is, where the browser keeps nothing. */
  private unsaved: Partial<Fields> = {};

  constructor(private readonly storage: () => Storage) {}

  /** Afresh each time, since another tab may have written. */
  read(): Partial<Fields> {
    try {
      return { ...JSON.parse(this.storage().getItem(this.key) ?? '{}'), ...this.unsaved };
    } catch {
      return this.unsaved;
    }
  }

  update(changes: Partial<Fields>): void {
    try {
      this.storage().setItem(this.key, JSON.stringify({ ...this.read(), ...changes }));
      this.unsaved = {};
    } catch {
      this.unsaved = { ...this.unsaved, ...changes };
      this.onFailure?.();
    }
  }
}

export const tab = new Store<OfTab>(() => sessionStorage);
export const browser = new Store<OfBrowser>(() => localStorage);

export function remember(changes: Place): void {
  tab.update(changes);
  browser.update(changes);
}

export function recall<Field extends keyof Place>(field: Field): Place[Field] {
  return tab.read()[field] ?? browser.read()[field];
}
