/** dtrace(1), from its parsed arguments to its exit status. `dtlab trace` and the guest's `dtrace` are both this. */
import {
  createFormatter,
  diagnostic,
  encodeText,
  type Formatter,
  listProbes,
  stabilityReport,
  type TraceEvent,
  unmatchedMessages,
  withheldMessages,
} from '../../dtrace/consumer/index.js';
import { CompileError } from '../../dtrace/lang/compiler.js';
import { hasAll } from '../../dtrace/privileges.js';
import type { Program } from '../../dtrace/program.js';
import { type Agent, AgentGone } from '../agent.js';
import { inContext, isExpected, RequestError } from '../errors.js';
import type { Explainer, Explanation } from '../explanation.js';
import { type Foresight, Session } from '../session.js';
import type { System } from '../system.js';
import type { TraceArguments } from './arguments.js';
import { difListing } from './dif-listing.js';
import { editDif } from './edit-dif.js';
import { generate } from './generate.js';
import { Printer } from './printer.js';
import { compileScripts, type Script } from './scripts.js';
import type { Surroundings } from './surroundings.js';

export const Status = { OK: 0, FAILED: 1, USAGE: 2, PANIC: 3, TIMEOUT: 124 } as const;

/** Someone who shows the results in a better way than text can, and reads `session` to do so. */
export interface Presenter {
  /** A presenter always has a firing explained, and shows it in its own way. */
  readonly explainer: Explainer;
  onCompileError(error: CompileError): void;
  /** BEGIN has fired. */
  onTracing(): void;
  onEvent(event: TraceEvent): void;
}

export class DtraceCommand {
  readonly session: Session;
  /** Once tracing is about to start, under `--explain` or for a presenter. */
  private explanation: Explanation | undefined;
  private readonly printer: Printer;
  private traced = false;

  constructor(
    private readonly system: System,
    agent: Agent,
    private readonly args: TraceArguments,
    private readonly surroundings: Surroundings,
    private readonly presenter?: Presenter,
  ) {
    this.session = new Session(system, agent);
    this.printer = new Printer(surroundings);
  }

  /**
   * `loads` run in the background while it traces. `-A` needs `foresight`, and a guest that has not booted yet. Throws a
   * GuestStopped if the guest does not last.
   */
  async run(loads: readonly string[][] = [], foresight?: Foresight): Promise<number> {
    try {
      await this.prepare(loads, foresight);
      return await this.execute(await compileScripts(this.session, this.args, this.surroundings));
    } catch (error) {
      if (!isExpected(error) || error instanceof AgentGone) throw error;
      if (error instanceof CompileError) this.presenter?.onCompileError(error);
      const { errtags } = this.session.options;
      await this.printer.message(error instanceof CompileError ? error.render({ errtags }) : error.message);
      return Status.FAILED;
    } finally {
      await this.session.close();
      await this.printer.close();
    }
  }

  private async prepare(loads: readonly string[][], foresight: Foresight | undefined): Promise<void> {
    const { args, session } = this;
    for (const { flag, name, value } of args.options) {
      await inContext(`failed to set ${flag}`, () => session.options.set(name, value));
    }
    if (args.mode !== 'trace') session.options.set('zdefs');
    for (const notice of args.notices) await this.printer.message(notice);
    if (!args.anonymous) return this.makeProcesses(loads);
    if (!foresight) throw new RequestError('-A traces a boot, and this guest is up: use "dtlab trace -A"');
    if (!hasAll(session.credentials)) throw new RequestError('anonymous tracing needs every privilege');
    const [first] = args.processes;
    const target = !first ? 0 : 'pid' in first ? first.pid : foresight.firstChild + loads.length;
    session.postponed = {
      variables: { ...foresight.identity, target },
      makeProcesses: () => this.makeProcesses(loads),
    };
  }

  private async makeProcesses(loads: readonly string[][]): Promise<void> {
    const { args, session } = this;
    for (const argv of loads) await session.createLoad(argv);
    for (const process of args.processes) {
      if ('pid' in process) session.attach(process.pid);
      else await session.create(process.command);
    }
  }

  private async execute(scripts: readonly Script[]): Promise<number> {
    const { args, session, printer } = this;
    const { output } = args;
    if (args.mode === 'header' || args.mode === 'object') {
      for (const notice of session.options.takeNotices()) await printer.message(notice);
      if (!args.compileOnly) await generate(args, scripts, this.system.guest.kernel, this.surroundings);
      return Status.OK;
    }
    const programs = scripts.map(({ program }) => program);
    editDif(programs, args.difEdits);
    if (output !== undefined) await inContext(`failed to open output file '${output}'`, () => printer.sendTo(output));
    for (const notice of session.options.takeNotices()) await printer.message(notice);
    if (session.options.verbose) await printer.printError(programs.map(difListing).join(''));
    if (args.mode === 'list') return this.list(scripts);

    if (args.verbose) {
      const catalog = args.compileOnly ? this.system.framework : undefined;
      for (const { program, noun, title } of scripts)
        printer.print(stabilityReport(program, `${noun} ${title}`, catalog));
    }
    if (args.compileOnly) return Status.OK;
    const explainer = this.presenter?.explainer ?? (args.explain ? this.system.explainer : undefined);
    if (args.explain && !explainer) throw new RequestError('--explain cannot watch a machine that is being verified');
    if (args.explain && session.credentials.uid !== 0)
      throw new RequestError('--explain shows the kernel, so only root may use it');
    const formatter = this.formatter(programs);
    this.explanation = await explainer?.(programs);
    try {
      await this.start(scripts);
      this.traced = true;
      this.presenter?.onTracing();
      await this.consume(formatter);
    } finally {
      if (!this.traced) formatter.finish();
      await this.explain();
    }
    return (session.exitStatus ?? Status.OK) & 0xff;
  }

  /** A guest that died in a firing has the best story of all. Beside output that a program will read, it is a message. */
  private async explain(): Promise<void> {
    const { args, explanation, printer } = this;
    explanation?.close();
    if (!args.explain || !explanation || !(explanation.found || this.traced)) return;
    const text = encodeText(explanation.text());
    if (args.format === 'text') printer.print(text);
    else await printer.printError(text);
  }

  private async list(scripts: readonly Script[]): Promise<number> {
    const { catalog } = this.session;
    const clauses = scripts.flatMap(({ program }) => program.clauses).filter(({ continues }) => !continues);
    const descriptions = clauses.map(({ description }) => description);
    for (const line of listProbes(catalog, descriptions, this.args)) {
      if (this.printer.print(line)) await this.printer.flush();
    }
    let status: number = Status.OK;
    for (const line of unmatchedMessages(catalog, descriptions, this.args)) {
      await this.printer.message(line);
      status = Status.FAILED;
    }
    return status;
  }

  private async start(scripts: readonly Script[]): Promise<void> {
    const { session, printer } = this;
    await session.takeCpu();
    // No guest time may pass from here until BEGIN has fired, and in the guest a message takes time.
    const messages: string[] = [];
    const { quiet } = session.options;
    let total = 0;
    try {
      for (const { program, noun, title } of scripts) {
        const matched = await inContext('could not enable tracing', () => session.enable(program));
        total += matched;
        if (!quiet) messages.push(`${noun} '${title}' matched ${matched} probe${matched === 1 ? '' : 's'}`);
        messages.push(...withheldMessages(session.catalog, program, { quiet }));
      }
      if (total === 0 && !session.options.zdefs) throw new RequestError('no probes specified');
      if (session.options.destructive && !quiet) messages.push('allowing destructive actions');
      await inContext('could not enable tracing', () => session.go());
    } finally {
      for (const message of messages) await printer.message(message);
    }
  }

  private formatter(programs: readonly Program[]): Formatter {
    const { args, session, system } = this;
    if (args.format !== 'perfetto') return createFormatter(args.format, session.options);
    if (!system.timelineMaker)
      throw new RequestError('--format perfetto cannot watch a machine that is being verified');
    if (!hasAll(session.credentials))
      throw new RequestError('--format perfetto shows every thread, and needs every privilege');
    return system.timelineMaker(programs);
  }

  private async consume(formatter: Formatter): Promise<void> {
    const { session, printer } = this;
    const presented = this.presenter !== undefined && this.args.format === 'text';
    try {
      for await (const events of session.turns()) {
        for (const event of events) {
          this.presenter?.onEvent(event);
          if (presented && event.type === 'aggregation') continue;
          if (printer.print(formatter.format(event))) await printer.flush();
          if (event.type !== 'record') await this.actOn(event);
        }
        await printer.flush();
      }
    } finally {
      if (!presented) printer.print(formatter.finish());
    }
  }

  private async actOn(event: TraceEvent): Promise<void> {
    const { session, printer } = this;
    const message = diagnostic(event);
    if (message !== '') await printer.printError(message);
    try {
      if (event.type === 'freopen')
        await inContext(`couldn't freopen() "${event.path}"`, () => printer.reopen(event.path));
      if (event.type === 'ftruncate') await inContext("couldn't ftruncate()", () => printer.truncate());
      if (event.type !== 'system') return;
      await printer.flush();
      await session.runCommand(event.command);
    } catch (error) {
      // Tracing goes on, as it does after an error in a clause.
      if (!(error instanceof RequestError) || error instanceof AgentGone) throw error;
      await printer.message(error.message);
    }
  }
}
