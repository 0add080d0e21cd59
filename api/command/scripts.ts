/** Reads and compiles the scripts and probe specifiers of a command line. */
import type { SourceInput } from '../../dtrace/lang/compiler.js';
import type { Program } from '../../dtrace/program.js';
import { AgentGone } from '../agent.js';
import { inContext, RequestError } from '../errors.js';
import type { Session } from '../session.js';
import type { TraceArguments } from './arguments.js';
import { loadLibraries } from './libraries.js';
import { LARGEST_FILE, type Surroundings } from './surroundings.js';

export interface Script {
  readonly program: Program;
  /** "script" or "description". */
  readonly noun: string;
  /** A script's path, or a specifier as far as its first clause's probes. */
  readonly title: string;
}

/** Files can only be read by waiting, which the compiler cannot do. So it gives up, and is run again with the file. */
class IncludeWanted {
  constructor(readonly path: string) {}
}

export async function compileScripts(
  session: Session,
  { sources, operands, macros, includePaths }: TraceArguments,
  surroundings: Surroundings,
): Promise<Script[]> {
  const includes = new Map<string, Uint8Array | undefined>();
  const readInclude = (path: string) => {
    if (!includes.has(path)) throw new IncludeWanted(path);
    return includes.get(path);
  };
  const fetchInclude = async (path: string) => {
    try {
      includes.set(path, await surroundings.readFile(path, LARGEST_FILE));
    } catch (error) {
      if (!(error instanceof RequestError) || error instanceof AgentGone) throw error;
      includes.set(path, undefined);
    }
  };

  const compiler = session.compiler(['dtrace', ...operands], { macros, includePaths, readInclude });
  const compile = async (input: SourceInput): Promise<Program> => {
    for (;;) {
      try {
        return compiler.compile(input);
      } catch (error) {
        if (!(error instanceof IncludeWanted)) throw error;
        await fetchInclude(error.path);
      }
    }
  };

  await loadLibraries(compiler, session.options, surroundings);
  const scripts: Script[] = [];
  for (const { kind, text } of sources) {
    if (kind === 'script') {
      const bytes = await inContext(`failed to open ${text}`, () => surroundings.readFile(text, LARGEST_FILE));
      scripts.push({ program: await compile({ kind, name: text, text: bytes }), noun: 'script', title: text });
    } else {
      scripts.push({ program: await compile({ kind, text }), noun: 'description', title: text.split(/[{/;]/)[0] });
    }
  }
  compiler.finish();
  return scripts;
}
