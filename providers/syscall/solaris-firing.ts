/** A firing of a system call's probe, as a clause sees it that gave the call's name on Solaris. */
import { writeAddress } from '../../emulator/address.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import type { Guest } from '../../kernel/model/guest.js';
import type { Counterpart, Use } from './solaris.js';

/** From Linux's ABI. */
const [AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH, CLONE_THREAD] = [0x100, 0x1000, 0x10000];

/** Only such a kernel can have Solaris's names. */
export const keepsArguments = ({ layout }: Guest): boolean => layout.has('thread', 'arguments');

export class SolarisFiring extends GuestFiring {
  override omitsOwnFrame = true;
  private readonly kept = keepsArguments(this.guest) ? this.guest.layout.offset('thread', 'arguments') : 0;
  private places: Counterpart['arguments'];

  constructor(
    guest: Guest,
    private readonly linux: GuestFiring,
  ) {
    super(guest);
  }

  /** Undefined if this time the call does the work of another of Solaris's. A result needs no rearranging. */
  as({ call, arguments: places, use }: Counterpart, entering: boolean): GuestFiring | undefined {
    if (use && use !== this.use(call)) return undefined;
    this.places = places;
    return entering && places ? this : this.linux;
  }

  override argument(index: number, out: Int32Array, at: number): boolean {
    const place = this.places?.[index];
    if (typeof place === 'number') return this.linux.argument(place, out, at);
    writeAddress(out, at, place?.always ?? 0);
    return true;
  }

  /** The thread keeps its call's arguments, so the entry and the return agree. */
  private use(call: string): Use {
    const { memory, context, loader } = this.guest;
    const kept = context.thread() + this.kept;
    if (call === 'clone' || call === 'clone3') {
      const flags = call === 'clone' ? memory.long(kept) : loader.peekAddress(memory.long(kept));
      return flags & CLONE_THREAD ? 'thread' : 'process';
    }
    const flags = memory.long(kept + 8 * 3);
    return flags & AT_EMPTY_PATH ? 'descriptor' : flags & AT_SYMLINK_NOFOLLOW ? 'keeps links' : 'follows links';
  }
}
