/** Generates D that compiles and makes no sense: every subroutine and most actions, with the worst arguments. */
import { hex } from '../dtrace/dif/hex.js';
import { CALLABLE, type Subroutine } from './bench/prototypes.js';
import type { Random } from './random.js';

const OF_STRINGS = CALLABLE.filter(({ returns }) => returns === 'string');
const OF_NUMBERS = CALLABLE.filter(({ returns }) => returns !== 'string' && returns !== 'void');

const SMALL = [0, 1, 2, 3, 7, 8, 10, 16, 26, 36, 37, 255, 256, 257, 4095, 8192, -1, -2, -256].map(String);
const VARIABLES = [
  ...Array.from({ length: 10 }, (_, index) => `arg${index}`),
  ...['curthread', 'caller', 'ucaller', 'timestamp', 'vtimestamp', 'stackdepth', 'ustackdepth', 'errno', 'ipl'],
  ...['uregs[R_SP]', 'uregs[R_PC]', 'uregs[R_FP]', 'self->number', 'number'],
];
const STRINGS = [
  ...['""', '"/"', '"a/../../b//."', '"%s%n"', '"-9223372036854775809"', '"0x"', '"\\xff\\xfe"', '"a[0].b"'],
  ...['"{\\"a\\":[{\\"b\\":"', `"${'['.repeat(250)}"`, 'execname', 'probefunc'],
];
const SIZES = ['char', 'uint16_t', 'int', 'uint64_t'];

/** This must be compiled first. It gives the variables their types. */
export const WILD_PREAMBLE = '/0/ { number = 0L; self->number = 0L; self->text = ""; table[""] = 0L; }';

export class WildD {
  constructor(
    private readonly random: Random,
    private readonly edges: readonly bigint[],
  ) {}

  /** The statements of a clause. Consecutive values of `serial` go through all the subroutines. */
  actions(serial: number): string {
    const subroutine = CALLABLE[serial % CALLABLE.length];
    const call = this.call(subroutine, 2);
    const first = subroutine.returns === 'void' ? call : `trace(${call})`;
    if (this.random.oneIn(20)) return `speculate(${this.number(1)}); ${first};`;
    return (this.random.oneIn(2) ? [first, this.statement()] : [this.statement(), first]).join('; ').concat(';');
  }

  private statement(): string {
    const { random } = this;
    const number = () => this.number(1);
    return random.pick([
      () => `trace(${this.load(2)})`,
      () => `printf("%s %d", ${this.string(1)}, ${number()})`,
      () => `tracemem((void *)${number()}, ${1 + random.below(64)}, ${number()})`,
      () => `trace(*(struct cpu *)${number()})`,
      () => `${random.pick(['sym', 'usym', 'ufunc', 'mod'])}(${number()})`,
      () => `${random.pick(['stack', 'ustack'])}(${1 + random.below(60)})`,
      () => `*(${random.pick(SIZES)} *)${number()} = ${number()}`,
      () => `${random.pick(['number', 'self->number'])} = ${number()}`,
      () => `self->text = ${this.string(1)}`,
      () => `table[${this.string(1)}] = ${number()}`,
      () => `discard(${number()})`,
      () => `this->scratch = alloca(${random.pick(SMALL)})`,
    ])();
  }

  private call({ name, parameters }: Subroutine, depth: number): string {
    const given = parameters.filter((type) => !type.startsWith('[') || this.random.oneIn(2));
    const types = given.map((type) => this.random.pick(type.replace(/[[\]]/g, '').split('|')));
    const values = types.map((type) =>
      type === 'const char *' && !this.random.oneIn(3) ? this.string(depth - 1) : `(${type})${this.number(depth - 1)}`,
    );
    return `${name}(${values.join(', ')})`;
  }

  private string(depth: number): string {
    const { random } = this;
    if (depth > 0 && random.oneIn(3)) return this.call(random.pick(OF_STRINGS), depth);
    return random.oneIn(5) ? `stringof((char *)${this.number(0)})` : random.pick(STRINGS);
  }

  private load(depth: number): string {
    return `*(${this.random.pick(SIZES)} *)${this.number(depth - 1)}`;
  }

  /** An expression of type long, which may stand after a cast. */
  private number(depth: number): string {
    const { random } = this;
    const nudge = () => random.pick([0, 0, 0, 1, -1, 4, -4, 8, -8, -13, 4096, -0x40000]);
    const leaves = [
      () => random.pick(SMALL),
      () => hex(random.pick(this.edges) + BigInt(nudge())),
      () => `(long)${random.pick(VARIABLES)} + ${nudge()}`,
    ];
    const branches = [
      () => this.load(depth),
      () => this.call(random.pick(OF_NUMBERS), depth),
      () => `(long)alloca(${random.pick(SMALL)}) + ${nudge()}`,
      () => `${this.number(depth - 1)} ${random.pick(['/', '%', '<<', '>>', '*'])} (${this.number(0)} + id - id)`,
    ];
    return `(long)(${random.pick(depth > 0 && random.oneIn(3) ? branches : leaves)()})`;
  }
}
