/** The options of `-x`, `#pragma D option` and `setopt()`. docs/options.md describes each. */
import { readCount, readFlag, readRate, readSize, sizeText } from './option-syntax.js';
import type { Attributes, DependencyClass, Stability } from './probe.js';
import { BOUNDS, DEFAULT_OPTIONS } from './runtime/limits.js';

/** The message is dtrace(1)'s reason, which the caller puts after "failed to set option ...: ". */
export class OptionError extends Error {}

/** Who sets an option: the command line or the library, a `#pragma D option`, or `setopt()` while tracing. */
export type OptionSource = 'command' | 'pragma' | 'setopt';

const SECOND = 1e9;
const MAX_INDENT = 1024;

/** Sizes are in bytes. Rates are periods, in nanoseconds of guest time. */
export class Options {
  // For the compiler.
  amin: Attributes | undefined = undefined;
  argref = false;
  cpp = false;
  defaultargs = false;
  /** Each is "NAME" or "NAME=VALUE". */
  define: string[] = [];
  undef: string[] = [];
  incdir: string[] = [];
  /** `-L`. */
  libdir: string[] = [];
  /** The depth of `jstack()`, if it is not that of `ustack()`. */
  jstackframes: number | undefined = undefined;
  empty = false;
  errtags = false;
  iregs = 8;
  tregs = 8;
  nolibs = false;
  pspec = false;
  /** `-S`: list the DIF. */
  verbose = false;
  version: string | undefined = undefined;
  zdefs = false;

  // Fixed once tracing starts.
  aggsize = DEFAULT_OPTIONS.aggsize;
  bufpolicy = DEFAULT_OPTIONS.bufpolicy;
  bufresize: 'auto' | 'manual' = 'auto';
  bufsize = DEFAULT_OPTIONS.bufsize;
  cleanrate = DEFAULT_OPTIONS.cleanrate;
  /** The only CPU to trace, if there is one. */
  cpu: number | undefined = undefined;
  demangle = false;
  destructive = false;
  droptags = false;
  dynvarsize = DEFAULT_OPTIONS.dynvarsize;
  encoding: 'ascii' | 'utf8' = 'ascii';
  nspec = DEFAULT_OPTIONS.nspec;
  noresolve = false;
  quietresize = false;
  scratchsize = DEFAULT_OPTIONS.scratchsize;
  specsize = DEFAULT_OPTIONS.specsize;
  stackframes = DEFAULT_OPTIONS.stackframes;
  stacklines = false;
  statusrate = SECOND;
  strsize = DEFAULT_OPTIONS.strsize;
  temporal = true;
  ustackframes = DEFAULT_OPTIONS.ustackframes;

  // `setopt()` may change these.
  agghist = false;
  aggpack = false;
  aggrate = SECOND;
  aggsortkey = false;
  aggsortkeypos = 0;
  aggsortpos = 0;
  aggsortrev = false;
  aggzoom = false;
  flowindent = false;
  quiet = false;
  rawbytes = false;
  stackindent = 14;
  switchrate = SECOND;

  readonly #given = new Set<string>();
  readonly #notices: string[] = [];

  /** Throws an OptionError, and then changes nothing. */
  set(name: string, value?: string, source: OptionSource = 'command'): void {
    const pointless = NO_EFFECT.get(name);
    if (pointless === undefined && !HARMLESS.has(name) && !isOptionName(name))
      throw new OptionError('Invalid option name');
    if (source === 'setopt' && !DYNAMIC.has(name)) throw new OptionError('Operation illegal when tracing is active');
    if (source === 'pragma' && BEFORE_COMPILING.has(name)) {
      throw new OptionError('Option cannot be used from within a D program');
    }
    if (source === 'pragma' && name === 'libdir') this.notify('option libdir has no effect in a script: use -L');
    else if (isOptionName(name)) this.#assign(name, value ?? '');
    else if (pointless && !HARMLESS.has(`${name}=${value}`))
      this.notify(`option ${name} has no effect here: ${pointless}`);
    this.#given.add(name);
  }

  /** Whether anyone has set the option, even to its default. */
  isSet(name: OptionName): boolean {
    return this.#given.has(name);
  }

  /** For the compiler, which has something to say that is no error. Each message is given once. */
  notify(message: string): void {
    if (!this.#notices.includes(message)) this.#notices.push(message);
  }

  /** Warnings for the user that have gathered since the last call. */
  takeNotices(): string[] {
    return this.#notices.splice(0);
  }

  /** Called as tracing starts: halves each size until it is within its limit, if `bufresize` allows that. */
  fitSizes(cpus = 1): void {
    if (this.cpu !== undefined && this.cpu >= cpus) {
      this.#notices.push(`there is no CPU ${this.cpu}, so only BEGIN and END will fire: the machine has ${cpus}`);
    }
    for (const [name, title] of RESIZABLE) {
      // A limit is for all the buffers of its kind together.
      const buffers = (name === 'specsize' ? Math.max(this.nspec, 1) : 1) * (name === 'dynvarsize' ? 1 : cpus);
      const limit = BOUNDS[name][1] / buffers;
      if (this[name] <= limit) continue;
      if (this.bufresize === 'manual') {
        throw new OptionError(`Not enough space: ${name} is limited to ${sizeText(Math.floor(limit))}`);
      }
      while (this[name] > limit) this[name] = Math.floor(this[name] / 2);
      if (!this.quietresize) this.#notices.push(`${title} lowered to ${sizeText(this[name])}`);
    }
  }

  #assign<Name extends OptionName>(this: Options, name: Name, text: string): void {
    const value = READERS[name](text, this[name]);
    if (value === undefined) throw invalid();
    this[name] = value;
  }
}

export type OptionName = Exclude<keyof Options, 'set' | 'isSet' | 'notify' | 'takeNotices' | 'fitSizes'>;

type Reader<Value> = (text: string, current: Value) => Value | undefined;

function isOptionName(name: string): name is OptionName {
  return Object.hasOwn(READERS, name);
}

function invalid(hint?: string): OptionError {
  return new OptionError(`Invalid value for specified option${hint ? ` (${hint})` : ''}`);
}

function within(least: number, most: number, read = readCount): Reader<number> {
  return (text) => {
    const value = read(text);
    if (value !== undefined && (value < least || value > most)) throw invalid(`the range is ${least} to ${most}`);
    return value;
  };
}

function clamped(least: number, most: number, read: Reader<number>): Reader<number> {
  return (text, current) => {
    const value = read(text, current);
    return value === undefined ? undefined : Math.min(Math.max(value, least), most);
  };
}

function oneOf<Word extends string>(...words: Word[]): Reader<Word> {
  return (text) => {
    const word = words.find((candidate) => candidate === text);
    if (word === undefined) throw invalid(`choose from ${words.join(', ')}`);
    return word;
  };
}

const append: Reader<string[]> = (text, list) => (text === '' ? undefined : [...list, text]);

/** Without a value, a position or an indent is 0. */
const orZero = (text: string) => readCount(text || '0');

/** Both are in rising order. */
export const STABILITIES: readonly Stability[] = [
  'Internal',
  'Private',
  'Obsolete',
  'External',
  'Unstable',
  'Evolving',
  'Stable',
  'Standard',
];
export const CLASSES: readonly DependencyClass[] = ['Unknown', 'CPU', 'Platform', 'Group', 'ISA', 'Common'];

/** "Evolving/Evolving/Common". Parts left off the end are the most demanding. */
export function readAttributes(text: string): Attributes | undefined {
  const [name, data = 'standard', dependency = 'common', ...extra] = text.toLowerCase().split('/');
  const nameStability = STABILITIES.find((word) => word.toLowerCase() === name);
  const dataStability = STABILITIES.find((word) => word.toLowerCase() === data);
  const dependencyClass = CLASSES.find((word) => word.toLowerCase() === dependency);
  if (!nameStability || !dataStability || !dependencyClass || extra.length > 0) return undefined;
  return [nameStability, dataStability, dependencyClass];
}

/** The versions of the D language, oldest first. */
export const D_VERSIONS = (
  '1.0 1.1 1.2 1.2.1 1.2.2 1.3 1.4 1.4.1 1.5 1.6 1.6.1 1.6.2 1.6.3 1.7 1.7.1 1.8 1.8.1 1.9 1.9.1 1.10 1.11 1.12 ' +
  '1.12.1 1.13'
).split(' ');

function readVersion(text: string): string | undefined {
  if (!/^\d+(\.\d+){0,2}$/.test(text)) return undefined;
  const [major, minor = 0, micro] = text.split('.').map(Number);
  const version = `${major}.${minor}${micro ? `.${micro}` : ''}`;
  if (!D_VERSIONS.includes(version)) throw new OptionError('Requested version is not supported by compiler');
  return version;
}

const READERS: { readonly [Name in OptionName]: Reader<Options[Name]> } = {
  agghist: readFlag,
  aggpack: readFlag,
  aggrate: readRate,
  aggsize: readSize,
  aggsortkey: readFlag,
  aggsortkeypos: orZero,
  aggsortpos: orZero,
  aggsortrev: readFlag,
  aggzoom: readFlag,
  amin: readAttributes,
  argref: readFlag,
  bufpolicy: oneOf('switch', 'fill', 'ring'),
  bufresize: oneOf('auto', 'manual'),
  bufsize: readSize,
  cleanrate: clamped(...BOUNDS.cleanrate, readRate),
  cpp: readFlag,
  cpu: readCount,
  defaultargs: readFlag,
  define: append,
  demangle: readFlag,
  destructive: readFlag,
  droptags: readFlag,
  dynvarsize: readSize,
  empty: readFlag,
  encoding: oneOf('ascii', 'utf8'),
  errtags: readFlag,
  flowindent: readFlag,
  incdir: append,
  iregs: within(1, 8),
  jstackframes: (text) => within(...BOUNDS.ustackframes)(text, 0),
  libdir: append,
  nolibs: readFlag,
  noresolve: readFlag,
  nspec: within(...BOUNDS.nspec),
  pspec: readFlag,
  quiet: readFlag,
  quietresize: readFlag,
  rawbytes: readFlag,
  scratchsize: within(...BOUNDS.scratchsize, readSize),
  specsize: readSize,
  stackframes: within(...BOUNDS.stackframes),
  stackindent: within(0, MAX_INDENT, orZero),
  stacklines: readFlag,
  statusrate: readRate,
  strsize: within(...BOUNDS.strsize, readSize),
  switchrate: readRate,
  temporal: readFlag,
  tregs: within(1, 8),
  undef: append,
  ustackframes: within(...BOUNDS.ustackframes),
  verbose: readFlag,
  version: readVersion,
  zdefs: readFlag,
};

const DYNAMIC = new Set<string>([
  'agghist',
  'aggpack',
  'aggrate',
  'aggsortkey',
  'aggsortkeypos',
  'aggsortpos',
  'aggsortrev',
  'aggzoom',
  'flowindent',
  'quiet',
  'rawbytes',
  'stackindent',
  'switchrate',
] satisfies OptionName[]);

/** The preprocessor has finished by the time that a pragma is read. */
const BEFORE_COMPILING = new Set<string>(['cpphdrs', 'cpppath', 'define', 'incdir', 'ldpath', 'stdc', 'undef']);

const RESIZABLE = [
  ['bufsize', 'buffer size'],
  ['aggsize', 'aggregation size'],
  ['specsize', 'speculation size'],
  ['dynvarsize', 'dynamic variable size'],
] as const;

/** A script behaves here just as it would with these on illumos, so nothing is said. Some must have a certain value. */
const HARMLESS = new Set(
  (
    'aggpercpu core evaltime=exec evaltime=preinit jstackstrsize kdefs knodefs late lazyload ldpath linkmode linktype ' +
    'pgmax stdc strip udefs unodefs zone=global'
  ).split(' '),
);

/** These are accepted with a notice, so that a script written for illumos still runs. */
const NO_EFFECT = new Map(
  Object.entries({
    'dtlab has no libdtrace to debug': ['debug', 'tree'],
    'the preprocessor is built in': ['cpphdrs', 'cpppath'],
    'types come from DWARF, and no CTF is written': ['ctypes', 'dtypes'],
    'a command is always held at its first instruction': ['evaltime'],
    'there is no anonymous tracing': ['grabanon'],
    'there is only the global zone': ['zone'],
    "commands get the guest's own environment": ['setenv', 'unsetenv'],
    "D's own library is built in, and -L adds others": ['syslibdir'],
  }).flatMap(([reason, names]) => names.map((name) => [name, reason] as const)),
);
