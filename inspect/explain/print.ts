/** A story as text, for `--explain`. */
import type { Line, Listing, Step, Story } from './story.js';

const WIDTH = 100;
const INDENT = '    ';
/** How many lines of the patched function to show on either side of the trap. */
const CONTEXT = 4;
const MOST_CHANGES = 3;

export function storyText(story: Story | undefined, readSource: (file: string) => string | undefined): string {
  if (!story) return 'No probe fired, so there is nothing to explain.\n';
  const where = `${story.cpu === undefined ? '' : `CPU ${story.cpu} of `}${story.architecture}`;
  const lines = [`One firing of ${story.probe}, in ${story.execname} (pid ${story.pid}), on ${where}`];
  let number = 0;
  let shown: Listing | undefined;
  const quote = quoter(readSource);

  for (const step of story.steps) {
    const listing = step.at && story.listings[step.at.listing];
    if (step.runs && step.at && listing) {
      if (listing !== shown)
        lines.push('', `${INDENT}${listing.title}${listing.source ? `: ${oneLine(listing.source)}` : ':'}`);
      shown = listing;
      if (step.text) lines.push(...wrap(step.text, `${INDENT}  ; `));
      lines.push(...quote(listing.lines[step.at.line], `${INDENT}  `, step.text !== undefined));
      lines.push(instruction(listing, listing.lines[step.at.line], step));
      continue;
    }
    shown = undefined;
    lines.push('', `${`${++number}.`.padEnd(INDENT.length - 1)} ${step.title}`, ...wrap(step.text ?? '', INDENT));
    if (step.chapter === 'patch' && step.at && listing) {
      lines.push('', ...quote(listing.lines[step.at.line], INDENT, true), ...beforeAndAfter(listing, step.at.line));
    }
    if (step.chapter === 'trap') lines.push('', ...registerTable(step));
    if (changes(step) !== '') lines.push(`${INDENT}${changes(step)}`);
    if (step.record) lines.push('', ...recordTable(step));
  }
  // Names come from the guest, and must not drive the terminal.
  return `${lines.map((line) => line.trimEnd().replace(/\p{Cc}/gu, '?')).join('\n')}\n`;
}

type Quoter = (line: Line, indent: string, evenAgain: boolean) => string[];

/** Gives the line of C that an instruction came from, if that is another than the last one's. Assembly says no more. */
function quoter(readSource: (file: string) => string | undefined): Quoter {
  const files = new Map<string, string[] | undefined>();
  let last = '';
  return ({ source }, indent, evenAgain) => {
    const place = `${source?.file}:${source?.line}`;
    if (!source || (place === last && !evenAgain) || source.file.endsWith('.S')) return [];
    last = place;
    if (!files.has(source.file)) files.set(source.file, readSource(source.file)?.split('\n'));
    return [`${indent}${place}:  ${files.get(source.file)?.[source.line - 1]?.trim().replace(/\s+/g, ' ') ?? ''}`];
  };
}

function instruction({ source }: Listing, { label, text, span }: Line, step: Step): string {
  const expression = source && span ? oneLine(source.slice(...span)).padEnd(24) : '';
  return `${INDENT}  ${label.padEnd(source ? 3 : 7)} ${text.padEnd(source ? 26 : 40)} ${expression} ${changes(step)}`;
}

function changes({ registers = [] }: Step): string {
  const changed = registers.filter((register) => register.changed).map(({ name, value }) => `${name} = ${value}`);
  const more = changed.length - MOST_CHANGES;
  return changed.slice(0, MOST_CHANGES).join(', ') + (more > 0 ? `, and ${more} more` : '');
}

function beforeAndAfter({ lines }: Listing, at: number): string[] {
  const near = lines.slice(Math.max(0, at - CONTEXT), at + CONTEXT + 1);
  const rows = near.map(({ label, bytes, text, patch }) => [
    label,
    bytes,
    text,
    patch?.bytes ?? '',
    patch?.text ?? '(the same)',
  ]);
  return table([['', 'before', '', 'after', ''], ...rows]);
}

function registerTable({ registers = [] }: Step): string[] {
  const cells = registers.map(({ name, value }) => `${name.padEnd(4)} ${value}`);
  return table(Array.from({ length: cells.length / 4 }, (_, row) => cells.slice(4 * row, 4 * row + 4)));
}

function recordTable({ record = [] }: Step): string[] {
  return table(record.map(({ offset, bytes, name, value }) => [`+${offset}`, bytes, name, value]));
}

function table(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) => INDENT + row.map((cell, column) => cell.padEnd(widths[column])).join('  '));
}

function oneLine(source: string): string {
  const text = source.replace(/\s+/g, ' ');
  return text.length > 60 ? `${text.slice(0, 57)}...` : text;
}

function wrap(text: string, prefix: string): string[] {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - prefix.length - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => prefix + line);
}
