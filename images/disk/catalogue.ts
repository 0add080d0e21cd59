// A large image ends with the plan of its disk, so that a run can start without reading a header for every file.
//
//	| tar members | end of archive | folders and links, as on the disk | a record for each inode | footer |
//
// It lies past the end of the archive, where tar does not look. So no tool that repacks or extends an image can leave
// it there out of date. It says nothing that the members do not, so one of another version is ignored.
import { allOf, type Contents, partOf } from '../contents.js';
import { type Entry, fileEntry, type StoredTree, sizeOf } from '../entries.js';
import { ImageError } from '../error.js';
import { decodeDirectory, type Names } from './directory.js';
import { type Geometry, ROOT_INODE, TYPE_CODES, TYPE_SHIFT, viewOf } from './layout.js';
import { ownerOfBlock, type Plan, type PlannedFile, planFiles } from './plan.js';

/** "dtc1". */
const VERSION = 0x64746331;
/** Both are 32-bit numbers, with the high byte first. An offset is one in the image. */
const RECORD = ['mode', 'links', 'time', 'start', 'offset', 'size'] as const;
const FOOTER = ['archiveSize', 'recordsOffset', 'files', 'blocks', 'bytes', 'blockSize', 'version'] as const;
const END_OF_ARCHIVE = 1024;
const TAR_BLOCK = 512;

type Footer = Record<(typeof FOOTER)[number], number>;

function encode<Name extends string>(fields: readonly Name[], rows: readonly Record<Name, number>[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(4 * fields.length * rows.length));
  let at = 0;
  for (const row of rows) for (const field of fields) view.setUint32(4 * at++, row[field]);
  return new Uint8Array(view.buffer);
}

function decode<Name extends string>(fields: readonly Name[], view: DataView, row: number): Record<Name, number> {
  const pairs = fields.map((field, i) => [field, view.getUint32(4 * (row * fields.length + i))]);
  return Object.fromEntries(pairs);
}

/** What follows an archive of these entries. `offsets` says where each file's contents are in it. */
export function* catalogueOf(
  entries: readonly Entry[],
  geometry: Geometry,
  offsets: ReadonlyMap<Contents, number>,
  archiveSize: number,
): Generator<Uint8Array> {
  const plan = planFiles(entries, geometry);
  const { files, blocks } = plan;
  const records = [];
  let end = archiveSize;
  for (let inode = ROOT_INODE; inode < ROOT_INODE + files; inode++) {
    const file = plan.file(inode);
    const offset = offsets.get(file.contents);
    records.push({ ...file, offset: offset ?? end, size: file.contents.length });
    if (offset !== undefined) continue;
    end += file.contents.length;
    yield allOf(file.contents);
  }
  const bytes = entries.reduce((sum, entry) => sum + sizeOf(entry), 0);
  const table = encode(RECORD, records);
  const footer = encode(FOOTER, [
    { archiveSize, recordsOffset: end, files, blocks, bytes, blockSize: geometry.blockSize, version: VERSION },
  ]);
  yield table;
  // Some tars complain of a file that is not whole blocks.
  yield new Uint8Array((TAR_BLOCK - ((end + table.length + footer.length) % TAR_BLOCK)) % TAR_BLOCK);
  yield footer;
}

function readFooter(image: Contents): Footer | undefined {
  const start = image.length - 4 * FOOTER.length;
  const footer = start > 0 ? decode(FOOTER, viewOf(image.subarray(start, image.length)), 0) : undefined;
  if (footer?.version !== VERSION || footer.archiveSize < END_OF_ARCHIVE) return undefined;
  const padding = start - (footer.recordsOffset + 4 * RECORD.length * footer.files);
  const end = image.subarray(footer.archiveSize - END_OF_ARCHIVE, footer.archiveSize);
  return padding >= 0 && padding < TAR_BLOCK && end.every((byte) => byte === 0) ? footer : undefined;
}

export class Catalogue implements StoredTree, Plan {
  readonly type = 'directory';
  readonly path = '/';
  readonly mode = 0o755;
  readonly files: number;
  readonly blocks: number;
  readonly bytes: number;

  private readonly records: DataView;
  private readonly directories = new Map<number, Names>();
  private readonly found = new Map<number, Entry>();

  /** That of an image, if it has one. */
  static open(image: Contents, geometries: readonly Geometry[], name: string): Catalogue | undefined {
    const footer = readFooter(image);
    const geometry = geometries.find(({ blockSize }) => blockSize === footer?.blockSize);
    return footer && geometry && new Catalogue(image, geometry, footer, name);
  }

  private constructor(
    private readonly image: Contents,
    readonly geometry: Geometry,
    { recordsOffset, files, blocks, bytes }: Footer,
    private readonly name: string,
  ) {
    [this.files, this.blocks, this.bytes] = [files, blocks, bytes];
    this.records = viewOf(image.subarray(recordsOffset, recordsOffset + 4 * RECORD.length * files));
  }

  file(inode: number): PlannedFile {
    const isListed = inode >= ROOT_INODE && inode < ROOT_INODE + this.files;
    const record = isListed ? decode(RECORD, this.records, inode - ROOT_INODE) : undefined;
    if (!record || record.offset + record.size > this.image.length) {
      throw new ImageError(`${this.name} is damaged: its catalogue has no file ${inode}; copy or build it again`);
    }
    return { ...record, device: 0, contents: partOf(this.image, record.offset, record.size) };
  }

  fileAt(block: number): PlannedFile {
    const startOf = (i: number) => this.records.getUint32(4 * (i * RECORD.length + RECORD.indexOf('start')));
    return this.file(ROOT_INODE + ownerOfBlock(block, this.files, startOf));
  }

  find(path: string): Entry | undefined {
    let inode: number | undefined = ROOT_INODE;
    for (const name of path.split('/').slice(1)) inode = inode && this.namesIn(inode, path)?.get(name)?.inode;
    if (inode === undefined) return undefined;
    if (!this.found.has(inode)) this.found.set(inode, this.entry(path, inode));
    return this.found.get(inode);
  }

  private entry(path: string, inode: number): Entry {
    const { mode: fullMode, contents, time } = this.file(inode);
    const [type, mode] = [fullMode >> TYPE_SHIFT, fullMode & 0o7777];
    if (type === TYPE_CODES.directory) return { type: 'directory', path, mode };
    if (type !== TYPE_CODES.symlink) return fileEntry(path, mode, contents, time);
    return { type: 'symlink', path, mode, target: new TextDecoder().decode(allOf(contents)) };
  }

  private namesIn(inode: number, path: string): Names | undefined {
    const { mode, contents } = this.file(inode);
    if (mode >> TYPE_SHIFT === TYPE_CODES.directory && !this.directories.has(inode)) {
      this.directories.set(inode, decodeDirectory(allOf(contents), this.geometry, path));
    }
    return this.directories.get(inode);
  }
}
