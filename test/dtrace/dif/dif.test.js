// The encoding, the VM's arithmetic, the validator and the disassembler.
import fc from 'fast-check';
import t from 'tap';
import { disassemble } from '../../../dist/dtrace/dif/disassembler.js';
import { encode, encodeBranch, encodeWide, loadOp, Op, storeOp } from '../../../dist/dtrace/dif/encoding.js';
import { FaultState } from '../../../dist/dtrace/dif/fault-state.js';
import { toBigInt, toPairs } from '../../../dist/dtrace/dif/int64.js';
import { BUILTIN_VARIABLES, Fault, SUBROUTINES } from '../../../dist/dtrace/dif/numbers.js';
import { DifError, validate } from '../../../dist/dtrace/dif/validator.js';
import { Vm } from '../../../dist/dtrace/dif/vm.js';
import { TRACING_SPACE_HIGH } from '../../../dist/dtrace/target.js';
import { Random } from '../../../dist/verify/random.js';
import { wildDifo } from '../../../dist/verify/wild-dif.js';
import { assemble, call, clause, difo, drain, get, STRING, set, start, trace, variable } from '../../support/dif.js';
import { DEVICE, FakeGuest, KERNEL, REGION_SIZE, USER } from '../../support/fake-guest.js';

const SEEDED = { seed: 2004, numRuns: 1000 };
const signed = (value) => BigInt.asIntN(64, value);

t.test('opcodes have the numbers of the OpenDTrace specification', async (t) => {
  const inOrder = `or xor and sll srl sub add mul sdiv udiv srem urem not mov cmp tst ba be bne bg bgu bge bgeu bl blu
    ble bleu ldsb ldsh ldsw ldub lduh lduw ldx ret nop setx sets scmp ldga ldgs stgs ldta ldts stts sra call pushtr
    pushtv popts flushts ldgaa ldtaa stgaa sttaa ldls stls allocs copys stb sth stw stx uldsb uldsh uldsw uldub ulduh
    ulduw uldx rldsb rldsh rldsw rldub rlduh rlduw rldx xlate xlarg`.split(/\s+/);
  t.same(
    inOrder.map((_, index) => Op[index + 1].toLowerCase()),
    inOrder,
  );
  t.equal(encode(Op.Add, 1, 2, 3), 0x07010203);
  t.equal(encodeBranch(Op.Be, 0x123456), 0x12123456);
  t.equal(encodeWide(Op.Ldgs, BUILTIN_VARIABLES.execname, 1), 0x29011801);
  t.equal(encodeWide(Op.Call, SUBROUTINES.copyinstr, 1), 0x2f000901);
  t.same([loadOp(2, true, false), loadOp(4, false, true), loadOp(8, false, false)], [Op.Ldsh, Op.Ulduw, Op.Ldx]);
  t.same([1, 8].map(storeOp), [Op.Stb, Op.Stx]);
});

/** Runs DIF that needs no environment. */
function run(lines) {
  const { code, integers } = assemble(lines);
  const words = new Int32Array(16);
  const fault = new FaultState();
  const result = new Vm(words, 0, fault, {}).run({ code: Int32Array.from(code), integers: toPairs(integers) }, false);
  return fault.raised ? { fault: fault.kind, offset: fault.offset } : toBigInt(words[result], words[result + 1]);
}

/** Numbers of every length, and those next to a power of two, where carries go wrong. */
const operand = fc
  .oneof(
    fc.tuple(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 63n)).map(([value, shift]) => signed(value) >> shift),
    fc
      .tuple(fc.bigInt(0n, 64n), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n))
      .map(([n, near, s]) => s * 2n ** n + near),
  )
  .map((value) => BigInt.asUintN(64, value));

const withOperands = (a, b, ...lines) => run([['setx', a, 1], ['setx', b, 2], ...lines]);

t.test('arithmetic agrees with BigInt, even when the result replaces an operand', async (t) => {
  const operations = {
    or: (a, b) => a | b,
    xor: (a, b) => a ^ b,
    and: (a, b) => a & b,
    sll: (a, b) => a << (b & 63n),
    srl: (a, b) => a >> (b & 63n),
    sra: (a, b) => signed(a) >> (b & 63n),
    add: (a, b) => a + b,
    sub: (a, b) => a - b,
    mul: (a, b) => a * b,
    udiv: (a, b) => a / b,
    urem: (a, b) => a % b,
    sdiv: (a, b) => signed(a) / signed(b),
    srem: (a, b) => signed(a) % signed(b),
  };
  for (const [name, expected] of Object.entries(operations)) {
    const agrees = (a, b, rd) => {
      fc.pre(b !== 0n || !/div|rem/.test(name));
      return withOperands(a, b, [name, 1, 2, rd], ['ret', rd]) === BigInt.asUintN(64, expected(a, b));
    };
    t.doesNotThrow(() => fc.assert(fc.property(operand, operand, fc.constantFrom(1, 2, 7), agrees), SEEDED), name);
  }
  t.equal(withOperands(5n, 0n, ['not', 1, 2], ['ret', 2]), 2n ** 64n - 6n);
  t.equal(withOperands(2n ** 63n, -1n, ['sdiv', 1, 2, 1], ['ret', 1]), 2n ** 63n, 'the one overflow wraps');
});

t.test('each branch is taken exactly when its comparison holds', async (t) => {
  const agrees = (a, b) => {
    const [x, y] = [signed(a), signed(b)];
    const expected = { ba: true, be: a === b, bne: a !== b, bg: x > y, bge: x >= y, bl: x < y, ble: x <= y };
    Object.assign(expected, { bgu: a > b, bgeu: a >= b, blu: a < b, bleu: a <= b });
    return Object.entries(expected).every(
      ([name, taken]) =>
        withOperands(a, b, ['cmp', 1, 2], [name, 5], ['ret', 0], ['setx', 1, 1], ['ret', 1]) === BigInt(taken),
    );
  };
  t.doesNotThrow(() => fc.assert(fc.property(operand, operand, agrees), { ...SEEDED, numRuns: 400 }));
  t.ok(agrees(2n ** 63n, 2n ** 63n));
  t.equal(
    withOperands(2n ** 32n, 0n, ['tst', 1], ['be', 5], ['ret', 1], ['ret', 0]),
    2n ** 32n,
    'tst sees all 64 bits',
  );
});

t.test('a fault stops the code at the instruction that raised it', async (t) => {
  for (const name of ['sdiv', 'udiv', 'srem', 'urem']) {
    t.same(withOperands(1n, 0n, [name, 1, 2, 1], ['ret', 1]), { fault: Fault.DivideByZero, offset: 8 });
  }
  t.same(run([...Array(9).fill(['pushtv', 0]), ['ret', 0]]), { fault: Fault.TupleOverflow, offset: 32 });
  t.equal(run([...Array(8).fill(['pushtv', 0]), ['popts'], ['pushtv', 0], ['ret', 0]]), 0n);
});

t.test('the validator names what it refuses', async (t) => {
  const x = variable(0, 'global');
  const before = (line) => assemble([line, ['ret', 0]]);
  const word = (instruction) => ({ ...before(['nop']), code: Uint32Array.of(instruction, encode(Op.Ret, 0, 0, 0)) });
  const declaring = (...variables) => ({ ...before(['nop']), variables });
  const refusals = [
    [before(['ba', 0]), /instruction 0: backward branch to 0/],
    [before(['bne', 2]), /past the end/],
    [before(['add', 1, 8, 1]), /no register %r8/],
    [before(['mov', 1, 0]), /%r0 cannot be a destination/],
    [before(['ldgs', 0x1ff, 1]), /global variable 0x1ff is not in the table/],
    [before(['stgs', 1, 'pid']), /store to built-in variable 0x116/],
    [before(['ldts', x, 1]), /thread variable 0x500 is not in the table/],
    [before(['ldgaa', x, 1]), /is not an associative array/],
    [before(['ldga', 1, 0, 1]), /no built-in array 1/],
    [before(['call', 999, 1]), /no subroutine 999/],
    [before(['pushtr', 2, 0, 1]), /no type of reference 2/],
    [before(['xlate']), /invalid opcode 78/],
    [word(0), /invalid opcode 0/],
    [word(encode(Op.Nop, 0, 0, 1)), /unused field/],
    [word(encodeWide(Op.Setx, 0, 1)), /integer 0 is not in the table/],
    [word(encodeWide(Op.Sets, 1, 1)), /string 1 is not in the table/],
    [assemble([['nop']]), /last instruction is not ret/],
    [assemble([]), /last instruction is not ret/],
    [{ ...difo(1), strings: Uint8Array.of(65) }, /no terminator/],
    [difo(1, { kind: 'scalar', size: 3 }), /scalar of 3 bytes/],
    [difo(1, { kind: 'reference', size: 2 ** 40 }), /reference of/],
    [declaring(x, x), /declared twice/],
    [declaring({ ...x, id: 0x116 }), /invalid id/],
    [declaring({ ...x, scope: 'process' }), /unknown scope/],
    [declaring(variable(0, 'local', STRING, true)), /cannot be an associative array/],
    [declaring(variable(0, 'global', { kind: 'string', size: -1 })), /string of -1 bytes/],
  ];
  for (const [refused, message] of refusals) t.throws(() => validate(refused), message);
  t.doesNotThrow(() => validate(difo([...set(x, call('strlen', 'abc')), ...get(x)])));
});

t.test('generated and mutated DIF is refused, or ends within its length and harms nothing', async (t) => {
  const space = BigInt(TRACING_SPACE_HIGH) << 32n;
  const addresses = [KERNEL, USER, USER + REGION_SIZE - 3, DEVICE, 2 ** 32 - 4, 2n ** 63n].map(BigInt);
  addresses.push(space, space + 0x1040n, space + 0x1048n, space + 0xfffffff8n);
  const random = new Random(2004);
  const difos = Array.from({ length: 12000 }, () => wildDifo(random, addresses));
  const accepted = difos.filter((made) => {
    disassemble(made);
    try {
      validate(made);
      return true;
    } catch (error) {
      if (error instanceof DifError) return false;
      throw error;
    }
  });
  t.ok(accepted.length > 6000 && accepted.length < 11000, `${accepted.length} are accepted`);

  for (const byteOrder of ['little', 'big']) {
    const guest = new FakeGuest({ byteOrder });
    guest.bytesAt(KERNEL, REGION_SIZE).fill(0x2f);
    let [steps, overruns, strayStores] = [0, 0, 0];
    guest.framework.observer = (event) => {
      if (event.kind === 'clause') steps = 0;
      if (event.kind === 'instruction' && ++steps > event.difo.code.length) overruns++;
      if (event.kind === 'store' && event.done && event.place === 'elsewhere') strayStores++;
    };
    const mine = accepted.filter(
      ({ returns }, index) => returns.kind === 'string' && index % 2 === Number(byteOrder === 'big'),
    );
    const hostile = mine.map((made) => clause('BEGIN', [trace({ kind: 'string', difo: made })]));
    const options = { destructive: true, scratchsize: 1 << 24 };
    const { state } = start([clause('BEGIN', [trace(0x600d)]), ...hostile], options, guest);
    const records = drain(state);
    t.same(records[0], [0x600dn], 'the record within reach of the wild stores is whole');
    t.equal(records.length, hostile.length + 1, 'each leaves a record or an error');
    t.ok(records.filter(Array.isArray).length > 100, 'some get to their end');
    t.same([overruns, strayStores, guest.context.deviceReads], [0, 0, 0]);
    t.ok(guest.bytesAt(KERNEL, REGION_SIZE).every((byte) => byte === 0x2f));
  }
});

t.test('the listing has the layout of dtrace -S', async (t) => {
  const path = { ...variable(0, 'thread', STRING), name: 'path' };
  const lines = [
    ['ldgs', 'execname', 1],
    ['sets', 'ls', 2],
    ['scmp', 1, 2],
    ['bne', 8],
    ['setx', 255, 1],
    ['pushtv', 1],
    ['call', 'copyinstr', 1],
    ['stts', 1, path],
    ['ldsw', 1, 2],
    ['ret', 2],
  ];
  t.equal(
    disassemble(assemble(lines, { kind: 'scalar', size: 4 })),
    `
DIFO returns D type (integer) (size 4)
OFF OPCODE      INSTRUCTION
00: 29011801    ldgs DT_VAR(280), %r1\t\t! DT_VAR(280) = "execname"
01: 26000102    sets DT_STRING[1], %r2\t\t! "ls"
02: 27010200    scmp %r1, %r2
03: 13000008    bne  8
04: 25000001    setx DT_INTEGER[0], %r1\t\t! 0xff
05: 31000001    pushtv DT_TYPE(0), %r1\t\t! DT_TYPE(0) = D type
06: 2f000901    call DIF_SUBR(9), %r1\t\t! copyinstr
07: 2d050001    stts %r1, DT_VAR(1280)\t\t! DT_VAR(1280) = "path"
08: 1e010002    ldsw [%r1], %r2
09: 23000002    ret  %r2

NAME             ID   KND SCP FLAG TYPE
path             500  scl tls w    string (unknown) by ref (size 256)
`,
  );
});
