/** Every way in which a clause can reach memory by an address, which each takes from `arg0`. */
import { encode, loadOp, Op, storeOp } from '../../dtrace/dif/encoding.js';
import { CALLABLE, typeOf } from './prototypes.js';

export const WIDTHS = [1, 2, 4, 8];
/** It is short, so that a string can be read to its limit or to a hole, and odd, so that no word ends with it. */
export const STRSIZE = 29;
/** For the sizes of blocks. */
const SIZES = [1, 2, 4, 8, 13];

export const PREAMBLE = `#pragma D option strsize=${STRSIZE}
struct block { char bytes[13]; }; struct block block; string text; self string text; int keyed[string];`;

export interface Path {
  readonly name: string;
  /** The statements of a D clause, or DIF for `difClause`. */
  readonly code: string | readonly number[];
  /**
   * What it does at the address. `scalar` is one aligned load. `structure` is some of the first `size` bytes, and
   * `store` must never succeed, since no address here is in scratch memory or a variable.
   */
  readonly access: 'scalar' | 'block' | 'string' | 'structure' | 'store' | 'copyout';
  readonly size: number;
  /** It is for a program's addresses only. */
  readonly user?: boolean;
  /** Whether the first thing that it records is what it has read. */
  readonly shows?: boolean;
  readonly signed?: boolean;
  /** What a `copyout` writes, if that is not the start of WRITTEN. */
  readonly writes?: string;
  /** A null pointer means something else to it. */
  readonly acceptsNull?: boolean;
}

/** What `copyout` paths write. */
export const WRITTEN = 'ABCDEFGHIJKLMNOP';

/** For a clause that writes to the program's memory at `arg1`, which must be as it was afterwards. */
const KEEP = 'this->kept = copyin(arg1, 16)';
const PUT_BACK = 'copyout(this->kept, arg1, 16); trace(0)';

function loads(): Path[] {
  return WIDTHS.flatMap((size) =>
    (size === 8 ? [false] : [false, true]).flatMap((signed) => {
      const plain = loadOp(size, signed, false);
      const ops = [plain, loadOp(size, signed, true), plain - Op.Ldsb + Op.Rldsb];
      const scalar = { access: 'scalar', size, signed, shows: true } as const;
      const type = `${signed ? '' : 'u'}int${8 * size}_t`;
      return [
        ...ops.map((op, index) => {
          const name = `${['ld', 'uld', 'rld'][index]}-${type}`;
          return { ...scalar, name, code: [encode(op, 1, 0, 1)], user: index === 1 };
        }),
        { ...scalar, name: `load-${type}`, code: `trace((int64_t)*(${type} *)arg0)` },
      ];
    }),
  );
}

function blocks(): Path[] {
  const sized = SIZES.flatMap((size): Path[] => {
    const block = { access: 'block', size, shows: true } as const;
    const show = `tracemem(this->to, ${size})`;
    const room = `this->to = (char *)alloca(${size})`;
    return [
      { ...block, name: `tracemem-${size}`, code: `tracemem((char *)arg0, ${size})` },
      { ...block, name: `bcopy-${size}`, code: `${room}; bcopy((void *)arg0, this->to, ${size}); ${show}` },
      { ...block, name: `copyin-${size}`, code: `this->to = (char *)copyin(arg0, ${size}); ${show}`, user: true },
      { ...block, name: `copyinto-${size}`, code: `${room}; copyinto(arg0, ${size}, this->to); ${show}`, user: true },
    ];
  });
  const whole = { access: 'block', size: 13 } as const;
  return [
    ...sized,
    { ...whole, name: 'trace-struct', code: 'trace(*(struct block *)arg0)', shows: true },
    { ...whole, name: 'print-struct', code: 'print(*(struct block *)arg0)', shows: true },
    {
      ...whole,
      name: 'assign-struct',
      code: 'block = *(struct block *)arg0; trace(block)',
      shows: true,
      acceptsNull: true,
    },
    { ...whole, name: 'copyout-from', code: `${KEEP}; copyout((void *)arg0, arg1, 13); ${PUT_BACK}` },
  ];
}

function strings(): Path[] {
  const string = { access: 'string', size: STRSIZE } as const;
  const given = 'stringof((char *)arg0)';
  return [
    { ...string, name: 'trace-string', code: `trace(${given})`, shows: true },
    { ...string, name: 'printf', code: `printf("%s", ${given})`, shows: true },
    { ...string, name: 'system', code: `system("%s", ${given})`, shows: true },
    { ...string, name: 'copyinstr', code: 'trace(copyinstr(arg0))', shows: true, user: true },
    ...SIZES.map((size): Path => {
      return {
        ...string,
        name: `copyinstr-${size}`,
        size,
        code: `trace(copyinstr(arg0, ${size}))`,
        shows: true,
        user: true,
      };
    }),
    { ...string, name: 'assign-string', code: `text = ${given}; trace(text)`, shows: true, acceptsNull: true },
    { ...string, name: 'assign-thread-string', code: `self->text = ${given}; trace(0)`, acceptsNull: true },
    { ...string, name: 'compare-left', code: `trace(${given} == "a")`, acceptsNull: true },
    { ...string, name: 'compare-right', code: `trace("a" < ${given})`, acceptsNull: true },
    { ...string, name: 'array-key', code: `trace(keyed[${given}])`, acceptsNull: true },
    { ...string, name: 'aggregation-key', code: `@keyed[${given}] = count(); trace(0)` },
    { ...string, name: 'copyoutstr-from', code: `${KEEP}; copyoutstr((char *)arg0, arg1, 4); ${PUT_BACK}` },
  ];
}

/** What to pass beside the pointer: for those that take a kind of address first, one that they know. */
const OTHER_ARGUMENTS: Readonly<Record<string, string>> = { inet_ntop: '2', link_ntop: '1' };
/** These have paths of their own, above. */
const COPIES = ['bcopy', 'copyinto'];

function subroutines(): Path[] {
  return CALLABLE.filter(({ name }) => !COPIES.includes(name)).flatMap(({ name, parameters }) => {
    const types = parameters.filter((parameter) => !parameter.startsWith('[')).map(typeOf);
    return types.flatMap((type, index): Path[] => {
      if (!type.endsWith('*')) return [];
      const other = (each: string) => (each.endsWith('*') ? '""' : (OTHER_ARGUMENTS[name] ?? '1'));
      const list = types.map((each, at) => (at === index ? `(${type})arg0` : other(each)));
      const path = { name: `${name}-${index + 1}`, code: `trace(${name}(${list.join(', ')}) != NULL)` };
      if (type !== 'const char *') return [{ ...path, access: 'structure', size: 128 }];
      return [{ ...path, access: 'string', size: STRSIZE, acceptsNull: name === 'strtok' && index === 0 }];
    });
  });
}

function stores(): Path[] {
  const store = { access: 'store' } as const;
  return [
    ...WIDTHS.map((size) => ({ ...store, size, name: `store-${size}`, code: [encode(storeOp(size), 2, 0, 1)] })),
    { ...store, size: 8, name: 'copys-to', code: [encode(Op.Copys, 2, 3, 1)] },
    { ...store, size: 8, name: 'bcopy-to', code: 'bcopy(alloca(8), (void *)arg0, 8); trace(0)' },
    { ...store, size: 8, name: 'copyinto-to', code: 'copyinto(arg1, 8, (void *)arg0); trace(0)' },
    {
      name: 'copyoutstr-short',
      access: 'copyout',
      size: 4,
      writes: 'ABC\0',
      code: 'copyoutstr("ABC", arg0, 13); trace(0)',
    },
    ...SIZES.flatMap((size) =>
      ['copyout', 'copyoutstr'].map((name): Path => {
        return {
          name: `${name}-${size}`,
          access: 'copyout',
          size,
          code: `${name}("${WRITTEN}", arg0, ${size}); trace(0)`,
        };
      }),
    ),
  ];
}

export const allPaths = (): Path[] => [...loads(), ...blocks(), ...strings(), ...subroutines(), ...stores()];
