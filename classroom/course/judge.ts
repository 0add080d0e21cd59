/** Says in words how a student's results differ from those of the model solution, on the same machine and workload. */
import { Status } from '../../api/command/dtrace.js';
import { type AggregationData, foldStack } from '../../api/results.js';
import type { Results } from '../machine/results.js';

type Row = AggregationData['rows'][number];

const MOST_PROBLEMS = 4;
const MOST_NAMED = 3;

/** Empty if they agree. */
export function judge(got: Results, wanted: Results, tolerance: number): string[] {
  const failure = failureOf(got, wanted);
  if (failure) return [failure];
  const problems = [...judgePrinted(got.printed, wanted.printed), ...judgeAggregations(got, wanted, tolerance)];
  return problems.slice(0, MOST_PROBLEMS);
}

/** What keeps a run from having results worth comparing. A solution may fault on purpose, or end with a status. */
export function failureOf(got: Results, wanted?: Results): string | undefined {
  if (got.mistake) return `Line ${got.mistake.line} does not compile: ${got.mistake.message}`;
  if (got.status === Status.TIMEOUT && got.death) return `It did not end: ${got.death.reason}.`;
  if (got.death) return `The guest did not survive it: ${got.death.reason}.`;
  if (got.status !== (wanted?.status ?? Status.OK)) {
    const expected = wanted?.status ? `, not ${wanted.status}` : '';
    return `It ended with status ${got.status}${expected}. ${got.lastWords}`.trim();
  }
  if (wanted && got.complaints.length > 0 && wanted.complaints.length === 0)
    return `dtrace reported: ${got.complaints[0]}.`;
  return undefined;
}

/** Spacing does not count. */
function judgePrinted(got: string, wanted: string): string[] {
  const linesOf = (text: string) => text.split('\n').flatMap((line) => line.trim().replace(/\s+/g, ' ') || []);
  const [ours, theirs] = [linesOf(got), linesOf(wanted)];
  // Where the task is an aggregation, a heading above it does no harm.
  if (theirs.length === 0) return [];
  if (ours.length === 0) return [`It printed nothing. Its first line should be ${quote(theirs[0])}.`];
  const at = theirs.findIndex((line, index) => line !== ours[index]);
  if (at >= ours.length) return [`Its output ends too soon: line ${at + 1} should be ${quote(theirs[at])}.`];
  if (at >= 0) return [`Line ${at + 1} of its output is ${quote(ours[at])}, and should be ${quote(theirs[at])}.`];
  return ours.length > theirs.length
    ? [`It printed too much, from line ${theirs.length + 1}: ${quote(ours[theirs.length])}.`]
    : [];
}

function judgeAggregations(got: Results, wanted: Results, tolerance: number): string[] {
  // Where each has only one, its name does not matter.
  const anyName = got.aggregations.length === 1 && wanted.aggregations.length === 1;
  return wanted.aggregations.flatMap((theirs) => {
    const ours = got.aggregations.find(({ name }) => anyName || name === theirs.name);
    if (!ours) return theirs.rows.length === 0 ? [] : `It has no aggregation called @${theirs.name}.`;
    if (ours.rows.length === 0 && theirs.rows.length > 0) {
      return `@${ours.name} is empty: its probe never fired, or its predicate was never true.`;
    }
    return judgeShape(ours, theirs) ?? judgeRows(ours, theirs, tolerance);
  });
}

function judgeShape(ours: AggregationData, theirs: AggregationData): string | undefined {
  // sum(1) is as good as count().
  const family = (kind: string) => (kind === 'sum' ? 'count' : kind);
  if (family(ours.function) !== family(theirs.function)) {
    return `@${ours.name} uses ${ours.function}(), but the task calls for ${theirs.function}().`;
  }
  const [have, need] = [ours, theirs].map(({ rows }) => rows[0]?.keys.length);
  if (need === undefined || have === need) return undefined;
  return `@${ours.name} has ${have} ${have === 1 ? 'key' : 'keys'}, and should have ${need}.`;
}

function judgeRows(ours: AggregationData, theirs: AggregationData, tolerance: number): string[] {
  const [got, wanted] = [ours, theirs].map(({ rows }) => new Map(rows.map((row) => [keyOf(row), row])));
  const some = (keys: string[]) =>
    keys.slice(0, MOST_NAMED).join(', ') + (keys.length > MOST_NAMED ? ` and ${keys.length - MOST_NAMED} more` : '');
  const extra = [...got.keys()].filter((key) => !wanted.has(key));
  const missing = [...wanted.keys()].filter((key) => !got.has(key));
  const problems = [
    ...(extra.length > 0 ? [`@${ours.name} should have no row for ${some(extra) || 'this workload'}.`] : []),
    ...(missing.length > 0 ? [`@${ours.name} lacks a row for ${some(missing)}.`] : []),
  ];
  for (const [key, row] of wanted) {
    const own = got.get(key);
    const difference = own && judgeValue(own, row, tolerance);
    if (difference) problems.push(`@${ours.name}${key} ${difference}.`);
  }
  return problems;
}

function judgeValue(got: Row, wanted: Row, tolerance: number): string | undefined {
  const near = (ours: bigint, theirs: bigint) =>
    Math.abs(Number(ours - theirs)) <= tolerance * Math.abs(Number(theirs));
  const should = `should be ${tolerance > 0 ? 'about ' : ''}`;
  if (!wanted.buckets)
    return near(got.value, wanted.value) ? undefined : `is ${got.value}, and ${should}${wanted.value}`;
  const countIn = ({ buckets = [] }: Row, label: string) => buckets.find((each) => each.label === label)?.count ?? 0n;
  const labels = [...wanted.buckets, ...(got.buckets ?? [])].map(({ label }) => label);
  const label = labels.find((each) => !near(countIn(got, each), countIn(wanted, each)));
  return (
    label && `has a count of ${countIn(got, label)} in its bucket ${label}, which ${should}${countIn(wanted, label)}`
  );
}

function keyOf({ keys }: Row): string {
  const names = keys.map((key) => (key.kind === 'integer' ? key.value : JSON.stringify(foldStack([key]).join(' > '))));
  return keys.length > 0 ? `[${names.join(', ')}]` : '';
}

function quote(line: string): string {
  return `"${line.length > 80 ? `${line.slice(0, 77)}...` : line}"`;
}
