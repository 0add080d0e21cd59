// uregs[] beyond the integer registers, and what curcpu says of the processor.
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, eachGuest } from '../support/guests.js';

const SOURCE = fileURLToPath(new URL('../guest/traced/registers.c', import.meta.url));
const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });

const GUESTS = {
  // A store from user mode to a page that is not there is exception 14, with bits 1 and 2 in its error code.
  x86_64: {
    names: ['CS', 'SS', 'DS', 'ES', 'FS', 'GS'],
    more: 'proc:::fault { printf("%d %d %d\\n", uregs[R_TRAPNO], uregs[R_ERR], uregs[R_UESP] == uregs[R_SP]); }',
    rest: ['14 6 1', 'i386, i387 compatible'],
  },
  sparc64: { names: ['Y', 'ASI', 'FPRS'], more: '', rest: ['sparcv9, sparcv9'] },
};

eachGuest(t, 'they are what the program itself reads', withCompiler, async (t, arch) => {
  const { names, more, rest } = GUESTS[arch];
  const lab = await bootGuest(t, { arch, add: [compile(arch, SOURCE)] });
  const script = `
    pid$target::mark:entry, syscall::getppid:entry {
      printf("${names.map(() => '%x').join(' ')}\\n", ${names.map((name) => `uregs[R_${name}]`)});
    }
    ${more}
    END { printf("%s, %s", curcpu->cpu_info.pi_processor_type, curcpu->cpu_info.pi_fputypes); }`;
  const [own, ...traced] = (await lab.dtrace(['-qn', script, '-c', '/registers'])).stdout.trim().split('\n');
  t.match(own, arch === 'x86_64' ? '33 2b 2b 33 0 0' : '89abcdef 88 ');
  t.same(traced, [own, own, ...rest]);
});
