/** The suite's results in the Test Anything Protocol, version 13, which every consumer reads. */
import type { CheckFailure, CheckResult } from '../verify/interface.js';

export const TAP_VERSION = 'TAP version 13\n';

/** These add up to something over a whole run. */
const TOTALS = { firings: 'firings', attacks: 'attacks', clauses: 'generated clauses', 'DIF objects': 'DIF objects' };

export function tapPoint(number: number, { id, claim, figures, notes, skipped, failure }: CheckResult): string {
  if (failure)
    return lines([`not ok ${number} - ${inLine(`${id}: ${failure.harms.join('; ')}`)}`, ...yaml(claim, failure)]);
  const point = `ok ${number} - ${inLine(`${id}: ${claim}`)}`;
  const counts = Object.entries(figures).map(([name, count]) => `${count} ${name}`);
  const comments = [...(skipped ? [] : [counts.join(', ')]), ...notes].map((text) => `# ${inLine(text)}`);
  return lines([skipped ? `${point} # SKIP ${skipped}` : point, ...comments]);
}

export function tapEnding(results: readonly CheckResult[], bail: boolean): string {
  const failed = results.filter(({ failure }) => failure);
  if (bail && failed.length > 0) return lines([`Bail out! ${failed[0].id} failed`]);
  const skipped = results.filter((result) => result.skipped).length;
  const totals = Object.entries(TOTALS).map(([figure, name]) => {
    return `${results.reduce((total, { figures }) => total + (figures[figure] ?? 0), 0)} ${name}`;
  });
  return lines([
    results.length > 0 ? `1..${results.length}` : '1..0 # SKIP this shard has no checks',
    `# ${results.length - failed.length - skipped} passed, ${failed.length} failed, ${skipped} skipped`,
    `# ${totals.join(', ')}`,
  ]);
}

/** Block scalars need no escapes, so the command can be copied as it stands. */
function yaml(claim: string, { details, smallest = [], reproduce }: CheckFailure): string[] {
  const block = (key: string, text: string) => [`${key}: |-`, ...text.split('\n').map((line) => `  ${line}`)];
  return [
    '---',
    `expected: ${JSON.stringify(claim)}`,
    ...(smallest.length > 0 ? ['smallest:', ...smallest.map((part) => `  - ${JSON.stringify(part)}`)] : []),
    ...(details.length > 0 ? block('details', details.join('\n')) : []),
    ...block('reproduce', reproduce),
    '...',
  ].map((line) => `  ${line}`);
}

/** A "#" would start a directive. */
function inLine(text: string): string {
  return text.replace(/[\\#]/g, '\\$&').replace(/\s*\n\s*/g, ' ');
}

function lines(list: readonly string[]): string {
  return `${list.join('\n')}\n`;
}
