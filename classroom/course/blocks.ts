/** The fenced blocks of a lesson's Markdown. */

export interface Block {
  /** The words after the opening fence: its language, and then any marks. */
  readonly info: readonly string[];
  /** Without the indentation that the fence has. */
  readonly text: string;
  readonly indent: string;
  /** Of the opening fence, from 1. */
  readonly line: number;
  /** Offsets in the Markdown: of the whole block, and of the lines between its fences. */
  readonly outer: readonly [start: number, end: number];
  readonly inner: readonly [start: number, end: number];
}

const FENCED = /^( *)(`{3,}|~{3,})([^`\n]*)\n(.*?)^ *\2[`~]* *$/dgms;

export function blocksOf(markdown: string): Block[] {
  return Array.from(markdown.matchAll(FENCED), (match) => {
    const [, indent, , info, body] = match;
    const [outer, , , , inner] = match.indices as [number, number][];
    return {
      info: info.trim().split(/\s+/),
      text: body.replace(new RegExp(`^ {0,${indent.length}}`, 'gm'), '').replace(/\n$/, ''),
      indent,
      line: markdown.slice(0, outer[0]).split('\n').length,
      outer,
      inner,
    };
  });
}

/** With other text in some of its blocks. */
export function rewritten(markdown: string, changes: readonly (readonly [Block, string])[]): string {
  return changes
    .toSorted(([a], [b]) => b.line - a.line)
    .reduce((text, [{ inner, indent }, body]) => {
      const lines = body.split('\n').map((line) => `${line && indent}${line}\n`);
      return text.slice(0, inner[0]) + lines.join('') + text.slice(inner[1]);
    }, markdown);
}

/** With its code blanked out, so that nothing in that is taken for a link or a title. */
export function proseOf(markdown: string): string {
  return markdown.replace(FENCED, '').replace(/(`+)[^`]*\1/g, 'code');
}
