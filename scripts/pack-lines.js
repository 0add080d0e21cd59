// Packs the line tables of the bundled programs, for inspect/bundled-lines.ts. The guest's build calls it: pack-lines.js ARCH
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileMember, packMembers } from '../dist/images/pack.js';
import { nameOfLines } from '../dist/inspect/bundled-lines.js';

const [architecture] = process.argv.slice(2);
const folder = `build/${architecture}/user`;
const members = readdirSync(`${folder}/lines`)
  .sort()
  .map((name) =>
    fileMember(nameOfLines(readFileSync(`${folder}/programs/${name}`)), readFileSync(`${folder}/lines/${name}`)),
  );
writeFileSync(`images/prebuilt/${architecture}-lines.tar`, Buffer.concat([...packMembers(members, [], architecture)]));
