/** What dtrace(1) says of itself. */
import { D_VERSIONS } from '../../dtrace/options.js';

export const DTRACE_VERSION = `dtrace: Sun D ${D_VERSIONS.at(-1)}\n`;

export const DTRACE_USAGE = `What to trace (each may be repeated, and a specifier may end in /predicate/ { actions }):
  -n [[[PROVIDER:]MODULE:]FUNCTION:]NAME    -f [[PROVIDER:]MODULE:]FUNCTION
  -m [PROVIDER:]MODULE    -P PROVIDER    -i ID    -s SCRIPT
  -c COMMAND     run a guest program as $target, and stop when it ends
  -p PID         take a running process as $target

What to do:
  -l             list the probes; with -v, their arguments and what is withheld
  -A             anonymous tracing: enable the probes before the kernel starts, and so trace its boot
  -e             compile, and stop there
  -S             show the DIF that the compiler made
  --edit-dif N=WORD    overwrite instruction N of the first DIF object, to see what the validator does
  -v             report the stability of the script
  -h             make a C header from a script's provider declarations, for USDT
  -G [OBJECT]... make the object file to link with the objects that use that header
  -V             print the version of D
  -w             allow destructive actions
  -Z             allow descriptions that match no probe
  -C             run the preprocessor, with -D NAME[=VALUE], -U NAME and -I FOLDER
  -L FOLDER      read the D libraries in a folder first
  -x NAME[=VALUE]    set an option; -b SIZE is -x bufsize=SIZE

What to print:
  -q             only what the script prints
  -F             indent by function entry and return
  -o FILE        append to a file; with -h or -G, the file to make
  --explain      at the end, tell one firing step by step: the first that faults, or else the first
  --format text|json|folded|perfetto
`;
