/** Fills all that lies between the regions of a tracing space with a pattern, which nothing has a right to change. */
import type { Region, TracingSpace } from '../dtrace/probe-context/space.js';

export const CANARY = 0xa5;

interface NamedRegion extends Region {
  readonly name: string;
}

function regionsOf({ cpus, dynamic, statics }: TracingSpace): NamedRegion[] {
  const named = (name: string, { start, end }: Region) => ({ name, start, end });
  return [
    ...cpus.flatMap(({ registers, principal, speculations, scratch }) => [
      named('the DIF registers', registers),
      named('the principal buffer', principal),
      ...speculations.map((region) => named('a speculative buffer', region)),
      named('scratch memory', scratch),
    ]),
    named('the dynamic variables', dynamic),
    named('the static variables', statics),
  ].sort((a, b) => a.start - b.start);
}

export class Canaries {
  private readonly regions: readonly NamedRegion[];

  constructor(private readonly space: TracingSpace) {
    this.regions = regionsOf(space);
    for (const [index, { start }] of this.regions.entries()) {
      space.bytes.fill(CANARY, this.regions[index - 1]?.end ?? 0, start);
    }
  }

  /** Where the first that has been overwritten is, in words. */
  firstDead(): string | undefined {
    const { bytes } = this.space;
    for (const [index, next] of this.regions.entries()) {
      const last: NamedRegion | undefined = this.regions[index - 1];
      for (let at = last?.end ?? 0; at < next.start; at++) {
        if (bytes[at] === CANARY) continue;
        const nearerLast = last && at - last.end < next.start - at;
        return nearerLast
          ? `byte ${at - last.end + 1} past the end of ${last.name}`
          : `byte ${next.start - at} before ${next.name}`;
      }
    }
    // These zeros end any string that starts in the space.
    return bytes.subarray(this.space.end).some(Boolean) ? 'past the end of the tracing space' : undefined;
  }
}
