// A directory's bytes. No entry crosses a block, and the last in each block is stretched to its end.
import { type Contents, onDemand } from '../contents.js';
import { ImageError } from '../error.js';
import { EntryField, type Geometry, viewOf } from './layout.js';

/** With "." and "..". A type is one of TYPE_CODES. */
export type Names = Map<string, { readonly inode: number; readonly type: number }>;

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Where each entry starts, and then where the directory ends. */
function placeNames(names: Names, blockSize: number): number[] {
  const places: number[] = [];
  let end = 0;
  for (const name of names.keys()) {
    const length = /^[ -~]*$/.test(name) ? name.length : encoder.encode(name).length;
    const size = Math.ceil((EntryField.name + length) / 4) * 4;
    if ((end % blockSize) + size > blockSize) end = Math.ceil(end / blockSize) * blockSize;
    places.push(end);
    end += size;
  }
  places.push(Math.ceil(end / blockSize) * blockSize);
  return places;
}

export function encodeDirectory(names: Names, { blockSize, littleEndian }: Geometry): Contents {
  const places = placeNames(names, blockSize);
  const encode = () => {
    const bytes = new Uint8Array(places[names.size]);
    const view = viewOf(bytes);
    [...names].forEach(([name, { inode, type }], i) => {
      const at = places[i];
      view.setUint32(at + EntryField.inode, inode, littleEndian);
      view.setUint16(at + EntryField.length, places[i + 1] - at, littleEndian);
      bytes[at + EntryField.nameLength] = encoder.encodeInto(name, bytes.subarray(at + EntryField.name)).written;
      bytes[at + EntryField.type] = type;
    });
    return bytes;
  };
  let encoded: Uint8Array | undefined;
  return onDemand(places[names.size], (into, start) => {
    encoded ??= encode();
    into.set(encoded.subarray(start, start + into.length));
  });
}

export function decodeDirectory(bytes: Uint8Array, { littleEndian }: Geometry, path: string): Names {
  const damaged = (what: string) => new ImageError(`the guest's disk is damaged: the folder ${path} has ${what}`);
  const view = viewOf(bytes);
  const names: Names = new Map();
  for (let at = 0, length = 0; at + EntryField.name <= bytes.length; at += length) {
    length = view.getUint16(at + EntryField.length, littleEndian);
    if (length < EntryField.name) throw damaged(`an entry of ${length} bytes`);
    const inode = view.getUint32(at + EntryField.inode, littleEndian);
    if (inode === 0) continue;
    const start = at + EntryField.name;
    const name = decoder.decode(bytes.subarray(start, start + bytes[at + EntryField.nameLength]));
    if (name === '' || name.includes('/')) throw damaged(`the name ${JSON.stringify(name)}`);
    names.set(name, { inode, type: bytes[at + EntryField.type] });
  }
  return names;
}
