/** The D editor. It leaves the Tab key to the browser, so the keyboard is never trapped in it. */
import { autocompletion, closeBrackets } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching, indentOnInput, syntaxHighlighting } from '@codemirror/language';
import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import { StateEffect, StateField } from '@codemirror/state';
import { Decoration, type DecorationSet, EditorView, keymap, lineNumbers, WidgetType } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import type { Mistake } from '../protocol.js';
import type { Completer } from './completion.js';
import { dLanguage } from './d-language.js';
import { element } from './dom.js';

/** A compile error's message, under its line. On a projector nobody can hover. */
class Note extends WidgetType {
  constructor(private readonly message: string) {
    super();
  }

  toDOM(): HTMLElement {
    return element('div', 'note', element('div', 'mistake', this.message));
  }
}

const setNotes = StateEffect.define<DecorationSet>();
const notes = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (shown, { effects, changes }) => effects.find((effect) => effect.is(setNotes))?.value ?? shown.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

export class Editor {
  private readonly view: EditorView;

  /** `onEdit` is for the student's own changes. */
  constructor(parent: HTMLElement, completer: Completer, onEdit: () => void) {
    this.view = new EditorView({
      parent,
      extensions: [
        dLanguage,
        syntaxHighlighting(classHighlighter),
        lineNumbers(),
        history(),
        indentOnInput(),
        bracketMatching(),
        closeBrackets(),
        autocompletion({ override: [(context) => completer.complete(context)], icons: false }),
        notes,
        keymap.of([...defaultKeymap.filter(({ key }) => key !== 'Mod-Enter'), ...historyKeymap]),
        EditorView.updateListener.of(({ transactions }) => {
          if (transactions.some((each) => each.docChanged && !each.isUserEvent('load'))) onEdit();
        }),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': 'D script' }),
      ],
    });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** It can be undone. */
  set text(insert: string) {
    this.showMistake(undefined);
    this.view.dispatch({
      changes: { from: 0, to: this.view.state.doc.length, insert },
      selection: { anchor: 0 },
      userEvent: 'load',
      scrollIntoView: true,
    });
  }

  /** Leaves the cursor between the braces. */
  addClause(description: string): void {
    const from = this.view.state.doc.length;
    const insert = `${from > 0 ? '\n' : ''}${description} {  }`;
    this.view.dispatch({
      changes: { from, insert },
      selection: { anchor: from + insert.length - 2 },
      scrollIntoView: true,
    });
    this.view.focus();
  }

  focus(): void {
    this.view.focus();
  }

  showMistake(mistake: Mistake | undefined): void {
    const { state } = this.view;
    if (!mistake) {
      this.view.dispatch(setDiagnostics(state, []), { effects: setNotes.of(Decoration.none) });
      return;
    }
    // The text may have been edited since it was sent.
    const line = state.doc.line(Math.min(mistake.line, state.doc.lines));
    const from = Math.min(line.from + mistake.column - 1, line.to);
    const diagnostic: Diagnostic = {
      from,
      to: Math.min(from + mistake.length, line.to),
      severity: 'error',
      message: mistake.message,
    };
    const note = Decoration.widget({ widget: new Note(mistake.message), block: true, side: 1 }).range(line.to);
    const effects = [setNotes.of(Decoration.set(note)), EditorView.scrollIntoView(from, { y: 'center' })];
    this.view.dispatch(setDiagnostics(state, [diagnostic]), { effects });
  }
}
