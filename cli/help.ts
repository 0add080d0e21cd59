import { readFileSync } from 'node:fs';

export const HELP = `Usage: dtlab COMMAND [OPTION]...
Boots a small Unix on an emulated x86-64 or SPARC V9 machine, and traces it with DTrace.

  trace     boot, run dtrace(1), stop
  boot      a shell on the guest's console, or one command
  verify    check that tracing cannot hurt the guest, and print TAP
  image     make and inspect guest images
  serve     the classroom: a page on which to see a probe fire
  site      write the classroom as static files, which need no server
  lessons   check a course, and mark students' scripts
  setup     get the CPU engine, and report what is there

"dtlab COMMAND --help" says more.

Examples:
  dtlab trace -qn 'fbt:::entry { @[probefunc] = count(); }' -c 'ls /'
  dtlab trace -n 'BEGIN { trace(*(int *)8); } BEGIN { exit(0); }'
  dtlab boot --arch sparc64
`;

export function version(): string {
  // This file runs from a folder of dist/.
  return JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;
}
