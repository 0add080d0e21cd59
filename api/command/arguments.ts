/** dtrace(1)'s command line, read without touching anything. The host's command and the guest's `dtrace` share it. */
import type { SourceKind } from '../../dtrace/lang/settings.js';
import { dashComplaint } from '../../dtrace/lang/syntax/strays.js';

/** A command line that makes no sense: exit status 2. The message goes after "dtrace: ". */
export class UsageError extends Error {
  override name = 'UsageError';
}

const OUTPUT_FORMATS = ['text', 'json', 'folded', 'perfetto'] as const;

export interface TraceArguments {
  /** In the order given. For a script, `text` is its path. */
  readonly sources: { kind: SourceKind; text: string }[];
  /** `$1`, `$2` and so on. */
  readonly operands: string[];
  /** For `Options.set`, in order: `-x`, and the flags that stand for options (`-b -q -w -C -F -H -L -S -X -Z`). */
  readonly options: { flag: string; name: string; value?: string }[];
  /** `-D` and `-U`, in order. */
  readonly macros: ({ define: string } | { undefine: string })[];
  /** `-I`. */
  readonly includePaths: string[];
  /** `-c`, each split into words, and `-p`, in order. The first is `$target`. */
  readonly processes: ({ command: string[] } | { pid: number })[];
  /** `-o`. */
  output?: string;
  /** Trace, or else `-l`, `-V`, `-h` or `-G`. */
  mode: 'trace' | 'list' | 'version' | 'header' | 'object';
  /** Under `-G` the operands are these: the program's object files. */
  readonly objects: string[];
  /** What the user should be told of the command line, though it can be carried out. */
  readonly notices: string[];
  /** `-v`. */
  verbose: boolean;
  /** `-A`: start with the kernel. */
  anonymous: boolean;
  /** `-e`: stop before enabling any probe. */
  compileOnly: boolean;
  format: (typeof OUTPUT_FORMATS)[number];
  explain: boolean;
  /** `--edit-dif`: instructions to put into the compiler's output. */
  readonly difEdits: { index: number; word: number }[];
  help: boolean;
  /** The caller's own long options: every value given for each, in order. A flag has "" for each time it is given. */
  readonly extra: Record<string, string[]>;
}

/** Long options by name, without the dashes. */
export type LongOptions = Readonly<Record<string, 'flag' | 'value'>>;

const OWN_LONG_OPTIONS: LongOptions = {
  format: 'value',
  explain: 'flag',
  'edit-dif': 'value',
  help: 'flag',
  version: 'flag',
};

export const TAKES_VALUE = 'bcDfiILmnopPsUxX';

const SOURCE_FLAGS: Readonly<Record<string, SourceKind>> = {
  P: 'provider',
  m: 'module',
  f: 'function',
  n: 'name',
  i: 'id',
  s: 'script',
};

const OPTION_FLAGS: Readonly<Record<string, string>> = {
  b: 'bufsize',
  C: 'cpp',
  F: 'flowindent',
  H: 'cpphdrs',
  L: 'libdir',
  q: 'quiet',
  S: 'verbose',
  w: 'destructive',
  X: 'stdc',
  Z: 'zdefs',
};

const NO_MEANING: Readonly<Record<string, string>> = {
  '32': 'both guests are 64-bit',
  a: 'there is no anonymous state to claim, since -A boots the guest and prints its trace in one go',
  B: 'output is never handed to a buffered handler',
};

/** Options and operands may come in any order, up to a "--". Throws a UsageError. */
export function parseTraceArguments(argv: readonly string[], extraOptions: LongOptions = {}): TraceArguments {
  const parsed: TraceArguments = {
    sources: [],
    operands: [],
    options: [],
    macros: [],
    includePaths: [],
    processes: [],
    mode: 'trace',
    objects: [],
    notices: [],
    verbose: false,
    anonymous: false,
    compileOnly: false,
    format: 'text',
    explain: false,
    difEdits: [],
    help: false,
    extra: {},
  };
  const words = [...argv];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    refuseDash(word);
    if (word === '--') parsed.operands.push(...words.splice(0));
    else if (word.startsWith('--')) readLongOption(parsed, word, words, { ...extraOptions, ...OWN_LONG_OPTIONS });
    else if (word.startsWith('-') && word !== '-') readCluster(parsed, word, words);
    else parsed.operands.push(word);
  }
  if (parsed.mode === 'trace' && !parsed.help && parsed.sources.length === 0) {
    throw new UsageError('no probes specified: give a script with -s, or probes with -P, -m, -f, -n or -i');
  }
  if ((parsed.mode === 'header' || parsed.mode === 'object') && !parsed.help && parsed.sources.length === 0) {
    throw new UsageError('-h and -G need -s, with a script that declares a provider (for help, use --help)');
  }
  if (parsed.mode === 'object') parsed.objects.push(...parsed.operands.splice(0));
  return parsed;
}

export function refuseDash(word: string): void {
  const complaint = dashComplaint(word);
  if (complaint) throw new UsageError(complaint);
}

function readLongOption(parsed: TraceArguments, word: string, rest: string[], known: LongOptions): void {
  const [name, attached] = splitAtEquals(word.slice(2));
  if (!Object.hasOwn(known, name)) throw new UsageError(`illegal option -- ${name}`);
  if (known[name] === 'flag' && attached !== undefined) throw new UsageError(`option --${name} takes no argument`);
  const value = known[name] === 'flag' ? '' : (attached ?? rest.shift());
  if (value === undefined) throw new UsageError(`option requires an argument -- ${name}`);

  if (name === 'explain' || name === 'help') parsed[name] = true;
  else if (name === 'version') setMode(parsed, 'version');
  else if (name === 'edit-dif') parsed.difEdits.push(readDifEdit(value));
  else if (name === 'format') parsed.format = readFormat(value);
  else parsed.extra[name] = [...(parsed.extra[name] ?? []), value];
}

/** In "-qn BEGIN" and "-qnBEGIN" alike, the first letter that takes a value ends the cluster. */
function readCluster(parsed: TraceArguments, word: string, rest: string[]): void {
  for (const { 0: letter, index } of word.slice(1).matchAll(/32|64|./gsu)) {
    if (!TAKES_VALUE.includes(letter)) {
      readFlag(parsed, letter);
      continue;
    }
    const value = word.slice(index + 2) || rest.shift();
    if (value === undefined) throw new UsageError(`option requires an argument -- ${letter}`);
    readValue(parsed, letter, value);
    return;
  }
}

function readFlag(parsed: TraceArguments, letter: string): void {
  if (letter in OPTION_FLAGS) parsed.options.push({ flag: `-${letter}`, name: OPTION_FLAGS[letter] });
  else if (letter in NO_MEANING) throw new UsageError(`-${letter} has no meaning here: ${NO_MEANING[letter]}`);
  else if (letter === 'l') setMode(parsed, 'list');
  else if (letter === 'V') setMode(parsed, 'version');
  else if (letter === 'h') setMode(parsed, 'header');
  else if (letter === 'G') setMode(parsed, 'object');
  else if (letter === 'v') parsed.verbose = true;
  else if (letter === 'A') parsed.anonymous = true;
  else if (letter === 'e') parsed.compileOnly = true;
  else if (letter === '?') parsed.help = true;
  // -64 asks for the only data model that there is.
  else if (letter !== '64') throw new UsageError(`illegal option -- ${letter}`);
}

function readValue(parsed: TraceArguments, letter: string, value: string): void {
  if (letter in SOURCE_FLAGS) parsed.sources.push({ kind: SOURCE_FLAGS[letter], text: value });
  else if (letter in OPTION_FLAGS) parsed.options.push({ flag: `-${letter}`, name: OPTION_FLAGS[letter], value });
  else if (letter === 'c') readCommand(parsed, value);
  else if (letter === 'p') parsed.processes.push({ pid: readPid(value) });
  else if (letter === 'D') parsed.macros.push({ define: value });
  else if (letter === 'U') parsed.macros.push({ undefine: value });
  else if (letter === 'I') parsed.includePaths.push(value);
  else if (letter === 'o') parsed.output = value;
  else {
    const [name, setting] = splitAtEquals(value);
    parsed.options.push({ flag: `-x ${name}`, name, ...(setting === undefined ? {} : { value: setting }) });
  }
}

function readCommand(parsed: TraceArguments, text: string): void {
  const command = splitCommand(text);
  parsed.processes.push({ command });
  const unquoted = text.replace(/'[^']*'|"(?:[^"\\]|\\.)*"|\\./gs, '');
  const [operator] = /\|\|?|&&|;|(?<=\s\d?)[<>]+|(?<=\s)&\s*$/.exec(unquoted) ?? [];
  if (!operator) return;
  const quoted = text.includes("'") ? 'COMMAND' : text;
  parsed.notices.push(
    `-c runs no shell, so ${operator.trim()} is an ordinary character: for a pipeline or the like, use -c "sh -c '${quoted}'"`,
  );
}

function setMode(parsed: TraceArguments, mode: TraceArguments['mode']): void {
  if (parsed.mode !== 'trace' && parsed.mode !== mode) {
    throw new UsageError('only one of the [-GhlV] options can be specified at a time');
  }
  parsed.mode = mode;
}

function readFormat(text: string): TraceArguments['format'] {
  const format = OUTPUT_FORMATS.find((name) => name === text);
  if (!format) throw new UsageError(`invalid format '${text}': choose from ${OUTPUT_FORMATS.join(', ')}`);
  return format;
}

function readDifEdit(text: string): TraceArguments['difEdits'][number] {
  const [, index, word] = /^(\d{1,5})=(?:0x)?([\da-f]{8})$/i.exec(text) ?? [];
  if (!word) throw new UsageError(`invalid --edit-dif '${text}': give a number and 8 hex digits, as in 1=11000000`);
  return { index: Number(index), word: Number.parseInt(word, 16) };
}

function readPid(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new UsageError(`invalid pid: ${text}`);
  return Number(text);
}

function splitAtEquals(text: string): [string, string?] {
  const at = text.indexOf('=');
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

/** Splits a command at white space, as dtrace(1) does, and also lets quotes and backslashes keep a word together. */
export function splitCommand(command: string): string[] {
  const piece = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)|(\s+)|./gs;
  const words: string[] = [];
  let inWord = false;
  for (const [, single, double, escaped, plain, space] of command.matchAll(piece)) {
    if (space !== undefined) {
      inWord = false;
      continue;
    }
    const text = single ?? double?.replace(/\\(["\\])/g, '$1') ?? escaped ?? plain;
    if (text === undefined) throw new UsageError(`unfinished quote or backslash in command: ${command}`);
    words.push((inWord ? words.pop() : '') + text);
    inWord = true;
  }
  if (words.length === 0) throw new UsageError('-c needs a command to run');
  return words;
}
