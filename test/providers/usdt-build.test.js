// `dtrace -h` and `-G`, as a program's Makefile uses them.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { lacks } from '../support/compile.js';
import { CLI, dtlab, eachGuest, scratchFolder } from '../support/guests.js';
import { bootWith, printedBy, SDT_HEADERS, traceCommand } from '../support/programs.js';

const FILES = {
  'shop.d': `
    typedef struct order order_t;
    provider shop {
      probe open();
      probe order__placed(string item, short change, order_t *order, uint64_t big, double price);
      probe swapped(int a, char *b) : (string b, int a);
      probe plain(char *);
    };
    #pragma D attributes Evolving/Evolving/Common provider shop args\n`,
  'main.c': `
    #include <stdio.h>
    #include "shop.h"
    struct order { long quantity; };
    void other(char *);
    int main(void) {
      char item[] = "tea";
      struct order order = { 12 };
      SHOP_OPEN();
      if (SHOP_ORDER_PLACED_ENABLED()) SHOP_ORDER_PLACED(item, 0xfffd, &order, 1L << 40, 1.5);
      other(item);
      printf("%d %d\\n", (int)SHOP_ORDER_PLACED_ENABLED(), (int)SHOP_OPEN_ENABLED());
      return 0;
    }`,
  'other.cc': `
    #include "shop.h"
    extern "C" void other(char *item) { SHOP_SWAPPED(7, item); }`,
  'bare.c': `
    #include <sys/sdt.h>
    int main(void) { char item[] = "jam"; DTRACE_PROBE1(shop, plain, item); return 0; }`,
  Makefile: `
FLAGS = -O2 -Wall -Wextra -pedantic -Werror
all: shop bare
shop.h: shop.d ; $(DTRACE) -h -s $<
main.o: main.c shop.h ; $(CC) $(FLAGS) -c $<
other.o: other.cc shop.h ; $(CC) $(FLAGS) -fno-exceptions -c $<
bare.o: bare.c ; $(CC) -idirafter $(SDT) -c $<
probes.o: shop.d main.o other.o ; $(DTRACE) -G -64 -s shop.d -o $@ main.o other.o
shop: main.o other.o probes.o ; $(CC) -static -Wl,--fatal-warnings -o $@ $^
bare: bare.o probes.o ; $(CC) -static -o $@ $^\n`,
};

const needsTools = (arch) => ({
  skip: lacks('make', `${arch}-linux-gnu-g++`) || (!SDT_HEADERS && 'needs <sys/sdt.h>'),
});

eachGuest(t, 'an ordinary Makefile', needsTools, async (t, arch) => {
  const folder = scratchFolder(t);
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);
  const variables = [`CC=${arch}-linux-gnu-gcc`, `DTRACE=${process.execPath} ${CLI} trace`, `SDT=${SDT_HEADERS}`];
  const { status, stderr } = spawnSync('make', ['-s', '-C', folder, ...variables], { encoding: 'utf8' });
  t.same({ status, stderr }, { status: 0, stderr: '' });
  const notes = execFileSync(`${arch}-linux-gnu-readelf`, ['-n', join(folder, 'shop')], { encoding: 'utf8' });
  t.match(notes, /Name: order__placed\n.*\n *Arguments: 8@\S+ -2@\S+ 8@\S+ 8@\S+ 8@\S+\n/, 'binutils reads the notes');

  const lab = await bootWith(t, arch, [join(folder, 'shop'), join(folder, 'bare')]);
  t.equal((await lab.run('shop')).stdout, '0 0\n');
  const script = `struct order { long quantity; };
    shop$target:::order-placed { printf("%s %d %d %d %.1f, ", args[0], args[1], args[2]->quantity, args[3], args[4]); }
    shop$target:::swapped { printf("%s %d", args[0], args[1]); }`;
  const traced = await traceCommand(lab, script, 'shop');
  t.same([printedBy(traced), traced.stdout, traced.problems], [`tea -3 12 ${2 ** 40} 1.5, tea 7`, '1 0\n', []]);

  const bare = await traceCommand(lab, 'shop$target:::plain { printf("%s", stringof(args[0])); }', 'bare');
  t.equal(printedBy(bare), 'jam', 'the object alone gives types to the probes of <sys/sdt.h>');
  const listed = await lab.dtrace(['-lv', '-n', 'shop$target:::order-placed', '-c', 'shop']);
  t.match(listed.stdout, 'args[0]: string\n\t\targs[1]: short\n\t\targs[2]: order_t *\n\t\targs[3]: uint64_t\n');
});

t.test('-h and -G replace their file, and refuse what they cannot use', async (t) => {
  const cwd = scratchFolder(t);
  const run = (script, ...args) => {
    writeFileSync(join(cwd, 'p.d'), script);
    return dtlab(['trace', '-s', 'p.d', ...args], { cwd });
  };
  writeFileSync(join(cwd, 'p.h'), 'old');
  await run('provider p { probe go(); };', '-h');
  t.match(readFileSync(join(cwd, 'p.h'), 'utf8'), /^\/\* Made by.*#define P_GO_ENABLED\(\)/s);
  t.match(await run('int x;', '-h'), { status: 1, stderr: 'p.d declares no probes' });
  t.match(await run('provider p { probe go(psinfo_t); };', '-h'), { status: 1, stderr: 'pass a pointer to it' });
  t.match(await run('provider p { probe go(); };', '-G', 'p.h'), { status: 1, stderr: 'p.h is not an ELF file' });
});
