/** One engine's side of guards.c, which reports a crash and, on Apple Silicon, keeps JavaScript executable. */
import { type Allocation, type Binding, type GuardLibrary, type Pointer, writePointer } from './binding.js';

/** The fields of `struct engine`. */
const FIELDS = [
  'uc',
  'guest_address',
  'make_executable',
  'make_writable',
  'on_trap',
  'before_translating',
  'after_translating',
] as const;

/** The callbacks that Unicorn makes with the thread's JIT pages writable. */
export type GuardedCallback = 'on_trap' | 'before_translating' | 'after_translating';

export class Guards {
  private readonly engine: Allocation;
  /** The thread's pointer to the engine that it is inside. */
  private readonly running: Int32Array;

  constructor(
    private readonly binding: Binding,
    private readonly library: GuardLibrary,
    uc: Pointer,
  ) {
    this.engine = binding.allocate(FIELDS.length * binding.pointerSize);
    this.running = binding.view(library.runningEngine, binding.pointerSize);
    this.set('uc', uc);
    this.set('make_executable', library.jit?.makeExecutable ?? 0);
    this.set('make_writable', library.jit?.makeWritable ?? 0);
  }

  /** `word` holds the low half of a guest address, for the report. */
  watch(word: Pointer): void {
    this.set('guest_address', word);
  }

  /** What Unicorn is to call in the callback's place. */
  protect(name: GuardedCallback, callback: Pointer): Pointer {
    if (this.library.jit === undefined) return callback;
    this.set(name, callback);
    return this.library.jit.symbol(`guarded_${name}`);
  }

  /** `binding.start`, with the guards told of it. */
  start(uc: Pointer): number {
    const { running } = this;
    const low = running[0];
    const high = running[1];
    writePointer(this.binding, running, 0, this.engine.pointer);
    try {
      return this.binding.start(uc);
    } finally {
      running[0] = low;
      running[1] = high;
    }
  }

  private set(field: (typeof FIELDS)[number], pointer: Pointer): void {
    writePointer(this.binding, this.engine.words, FIELDS.indexOf(field) * this.binding.pointerSize, pointer);
  }
}
