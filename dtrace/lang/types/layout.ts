/** Where the members of a struct or union lie. */
import { alignmentOf, type Composite, type CompositeLayout, type Member, sizeOf, type Type } from './type.js';

export interface Field {
  readonly name: string;
  readonly type: Type;
  readonly bitSize?: number;
}

const roundUp = (value: number, multiple: number) => Math.ceil(value / multiple) * multiple;

/** As the guests' C compilers do it, so that a script's struct can describe memory that it copies in. */
export function layOut(keyword: Composite['keyword'], fields: readonly Field[]): CompositeLayout {
  const members: Member[] = [];
  let alignment = 1;
  let next = 0;
  let end = 0;
  for (const field of fields) {
    const unit = 8 * alignmentOf(field.type);
    const bits = field.bitSize ?? 8 * sizeOf(field.type);
    const fitsInUnit = field.bitSize !== undefined && bits > 0 && (next % unit) + bits <= unit;
    const bitOffset = fitsInUnit ? next : roundUp(next, unit);
    if (field.bitSize !== 0) members.push({ ...field, bitOffset });
    if (field.name !== '' || field.bitSize === undefined) alignment = Math.max(alignment, unit / 8);
    end = Math.max(end, bitOffset + bits);
    if (keyword === 'struct') next = end;
  }
  return { size: roundUp(end / 8, alignment), alignment, members };
}

const indexes = new WeakMap<CompositeLayout, ReadonlyMap<string, Member>>();

/** The members by name, with those of nameless structs and unions brought up to their parent. */
export function membersOf(layout: CompositeLayout): ReadonlyMap<string, Member> {
  const known = indexes.get(layout);
  if (known) return known;
  const index = new Map<string, Member>();
  for (const member of layout.members) {
    if (member.name !== '') {
      index.set(member.name, member);
    } else if (member.type.kind === 'composite' && member.type.body.layout) {
      for (const [name, inner] of membersOf(member.type.body.layout)) {
        index.set(name, { ...inner, bitOffset: member.bitOffset + inner.bitOffset });
      }
    }
  }
  indexes.set(layout, index);
  return index;
}
