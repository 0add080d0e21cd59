/** A short reference to D. Completion takes its remarks from it too. */
import { highlight } from './d-language.js';
import { byId, element, fill } from './dom.js';

const REFERENCE: Readonly<Record<string, readonly (readonly [code: string, meaning: string])[]>> = {
  'A clause': [
    ['provider:module:function:name', 'which probes; an empty part, or *, matches anything'],
    ['/pid == $target/', 'a predicate: the actions run only if it is true'],
    ['{ @[execname] = count(); }', 'the actions; there are if and ?:, but no loops'],
  ],
  Probes: [
    ['BEGIN, END', 'as tracing starts and ends'],
    ['syscall::read:entry', 'a system call; at :return, arg0 is its result'],
    ['fbt::vm_fault:entry', 'a kernel function; at :return, arg1 is its result'],
    ['pid$target::main:entry', "likewise in the -c program; any instruction's offset is a name too"],
    ['proc:::exec-success', 'processes, threads and signals'],
    ['sched:::on-cpu', 'the scheduler'],
    ['io:::start', 'the disk'],
    ['vminfo:::zfod', 'page faults'],
    ['lockstat:::spin-spin', "the kernel's locks"],
    ['profile-997', 'so many times a second, on every CPU'],
    ['tick-1s', 'at that interval, on one CPU'],
  ],
  'Your variables': [
    ['n, seen[pid]', 'global, and so shared by all CPUs'],
    ['self->start', 'one for each thread; set it to 0 to free it'],
    ['this->size', 'for this firing alone'],
    ['`max_pfn', "one of the kernel's, to read"],
  ],
  'Built-in variables': [
    ['arg0', "the probe's first argument, as a 64-bit integer; up to arg9"],
    ['args[0]', 'the same with its C type, so that -> works'],
    ['execname', "the current process's name"],
    ['pid', 'the current process'],
    ['ppid', 'its parent'],
    ['tid', 'the current thread'],
    ['uid', 'the current user'],
    ['cpu', 'the CPU that the probe fired on'],
    ['errno', 'the error of the last system call'],
    ['probefunc', "the probe's function"],
    ['probename', "the probe's name"],
    ['timestamp', 'nanoseconds since the boot'],
    ['vtimestamp', "the thread's nanoseconds on a CPU, less those in probes"],
    ['curpsinfo', 'the current process: ->pr_psargs is its command line'],
    ['curthread', "the kernel's own struct thread"],
    ['fds[fd]', 'an open file: .fi_pathname is its path'],
    ['$target', 'the pid of the -c program'],
  ],
  'Aggregations: @name[key, ...] =': [
    ['count()', 'how many times'],
    ['sum(x)', 'the total; also avg, min, max and stddev'],
    ['quantize(x)', 'a histogram, in powers of two'],
    ['lquantize(x, from, to, step)', 'a histogram, in equal steps'],
  ],
  Actions: [
    ['printf("%d %s\\n", n, s)', 'as in C; %a is a kernel address by name'],
    ['trace(x)', 'prints a value'],
    ['print(*p)', 'prints a structure, member by member'],
    ['stack()', "the kernel's callers; as a key it makes a flame graph"],
    ['ustack()', "the program's callers"],
    ['printa(@a)', 'prints an aggregation now'],
    ['trunc(@a, n)', 'keeps the n largest rows'],
    ['exit(status)', 'ends the trace'],
  ],
  Subroutines: [
    ['copyinstr(address)', "a string from the program's memory"],
    ['copyin(address, size)', "bytes from the program's memory"],
    ['stringof(p)', "a string from the kernel's"],
    ['strlen(s)', 'its length; also strjoin, substr, strstr and basename'],
    ['progenyof(pid)', 'whether the current process is that one, or descends from it'],
  ],
  Options: [
    ['-q', 'only what the script prints'],
    ['-F', 'indent by entry and return'],
    ['-l -v', 'list the probes and their arguments'],
    ['-S', 'show the DIF'],
    ['-w', 'allow destructive actions'],
    ['--run churn', 'keep the guest busy meanwhile'],
    ['--cpus 4 --chaos --seed 7', 'run on a fresh machine of that kind'],
  ],
};

/** By the word that each entry starts with. */
export const MEANINGS = new Map(
  Object.values(REFERENCE).flatMap((entries) =>
    entries.map(([code, meaning]) => [code.split(/[([]/)[0], meaning] as const),
  ),
);

export function setUpReference(): void {
  const sections = Object.entries(REFERENCE).flatMap(([title, entries]) => [
    element('h2', '', title),
    element(
      'dl',
      '',
      ...entries.flatMap(([code, meaning]) => [
        element('dt', '', element('code', '', ...highlight(code))),
        element('dd', '', meaning),
      ]),
    ),
  ]);
  fill(byId('reference-text'), ...sections);
}
