// The block hook in WebAssembly against the one in TypeScript, which defines it. This needs no unicorn.js.
import fc from 'fast-check';
import t from 'tap';
import { Counter, countBlock, NO_STRETCH } from '../../dist/emulator/engine/block-counter.js';
import { linkBlockCounter } from '../../dist/emulator/engine/wasm-instance.js';

const [ENGINE, COUNTER, STATE] = [40, 64, 256];

t.test('after any series of blocks, both have counted the same and have stopped at the same ones', async (t) => {
  const memory = new WebAssembly.Memory({ initial: 1 });
  const stops = [];
  const hook = linkBlockCounter(memory, (engine) => stops.push(engine));
  const [counter, state] = [
    new Int32Array(memory.buffer, COUNTER, Counter.Length),
    new Int32Array(memory.buffer, STATE, 2),
  ];
  const block = fc.record({
    jump: fc.option(
      fc.oneof(fc.bigInt(-40n, 40n), fc.bigInt(2n ** 31n - 40n, 2n ** 31n), fc.bigInt(-(2n ** 63n), 2n ** 62n)),
    ),
    size: fc.integer({ min: 1, max: 64 }),
    waiting: fc.nat(2),
    words: fc.tuple(fc.nat(7), fc.nat(31)),
  });
  let stopped = 0;
  const agree = (budget, atJumpsOnly, stepping, blocks) => {
    counter.set([budget, NO_STRETCH, NO_STRETCH, 0, 0, 0, 4, 1, 15, 9, atJumpsOnly, stepping, STATE]);
    const expected = counter.slice();
    let next = 0n;
    return blocks.every(({ jump, size, waiting, words }) => {
      const address = jump ?? next;
      next = address + BigInt(size);
      state.set(words);
      for (const each of [counter, expected]) each.set([waiting, 0], Counter.Waiting);
      const mustStop = countBlock(expected, state, Number(BigInt.asIntN(32, address)), size);
      hook(ENGINE, address, size, COUNTER);
      stopped += stops.length;
      return String(stops.splice(0)) === String(mustStop ? ENGINE : '') && String(counter) === String(expected);
    });
  };
  const series = fc.array(block, { minLength: 10, maxLength: 40 });
  fc.assert(fc.property(fc.integer({ min: -5, max: 900 }), fc.nat(1), fc.nat(1), series, agree), {
    seed: 1,
    numRuns: 500,
  });
  t.ok(stopped > 500);
});
