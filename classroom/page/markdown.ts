/** Markdown, built as elements. HTML in it stays text. A block quote under a line in bold is an answer, and starts folded. */
import { lexer, type MarkedToken, type Token, type Tokens } from 'marked';
import type { Lesson } from '../protocol.js';
import { highlight } from './d-language.js';
import { type Child, element } from './dom.js';

const ENTITIES: Readonly<Record<string, string>> = {
  ...{ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: '\u00a0' },
  ...{ ndash: '–', mdash: '—', hellip: '…', times: '×', micro: 'µ', rarr: '→', larr: '←' },
};

/** `drawBlock` may take over a block of code. */
export function drawMarkdown(
  markdown: string,
  lessons: readonly Lesson[],
  drawBlock: (text: string, language: string) => HTMLElement | undefined,
): Child[] {
  let titleSeen = false;
  const drawAll = (tokens: readonly Token[] = []): Child[] =>
    (tokens as MarkedToken[])
      .filter(({ type }) => type !== 'space')
      .flatMap((token, at, all) => draw(token, all[at - 1]));

  function draw(token: MarkedToken, before: MarkedToken | undefined): Child | Child[] {
    switch (token.type) {
      case 'heading': {
        // The list of lessons shows the title.
        const isTitle = token.depth === 1 && !titleSeen;
        titleSeen ||= isTitle;
        return !isTitle && element(token.depth > 2 ? 'h3' : 'h2', '', ...drawAll(token.tokens));
      }
      case 'paragraph':
        return element('p', '', ...drawAll(token.tokens));
      case 'strong':
      case 'em':
      case 'del':
        return element(token.type, '', ...drawAll(token.tokens));
      case 'br':
      case 'hr':
        return element(token.type, '');
      case 'codespan':
        return element('code', '', token.text);
      case 'code': {
        const [language, ...marks] = (token.lang ?? '').split(/\s+/);
        const isOutput = language === 'text' && before?.type === 'code';
        if (isOutput)
          return element('figure', 'sample', element('figcaption', '', captionOf(marks)), drawOutput(token.text));
        return (
          drawBlock(token.text, language) ??
          element('pre', 'plain', ...(language === 'd' ? highlight(token.text) : [token.text]))
        );
      }
      case 'blockquote':
        return before?.type === 'paragraph' && /^\*\*.*\*\*$/s.test(before.text)
          ? element('details', '', element('summary', '', 'Answer'), ...drawAll(token.tokens))
          : element('blockquote', '', ...drawAll(token.tokens));
      case 'list': {
        const items = token.items.map((item) => element('li', '', ...drawAll(item.tokens)));
        return token.ordered
          ? Object.assign(element('ol', '', ...items), { start: token.start })
          : element('ul', '', ...items);
      }
      case 'checkbox':
        return token.checked ? '☑ ' : '☐ ';
      case 'table':
        return drawTable(token);
      case 'link':
        return drawLink(token.href, drawAll(token.tokens));
      case 'image':
        // The page makes no request to another origin.
        return isForeign(token.href) && !token.href.startsWith('data:image/')
          ? drawLink(token.href, [token.text || token.href])
          : Object.assign(element('img', ''), { alt: token.text, src: inCourse(token.href) });
      case 'text':
        return token.tokens ? drawAll(token.tokens) : unescaped(token.text);
      case 'escape':
        return token.text;
      case 'def':
        return false;
      default:
        return !token.raw.startsWith('<!--') && token.raw;
    }
  }

  function drawTable({ header, rows }: Tokens.Table): HTMLElement {
    const drawRow = (cells: readonly Tokens.TableCell[], tag: 'th' | 'td') =>
      element('tr', '', ...cells.map(({ tokens, align }) => element(tag, align ?? '', ...drawAll(tokens))));
    const body = element('tbody', '', ...rows.map((row) => drawRow(row, 'td')));
    return element('div', 'table', element('table', '', element('thead', '', drawRow(header, 'th')), body));
  }

  function drawLink(href: string, label: Child[]): Child | Child[] {
    const path = href.replace(/^\.\/|#.*/g, '');
    const lesson = lessons.find(({ file }) => file === path || encodeURI(file) === path);
    if (lesson) return Object.assign(element('a', '', ...label), { href: `#${encodeURIComponent(lesson.file)}` });
    if (path === '' || (isForeign(href) && !/^(https?|mailto):/i.test(href))) return label;
    return Object.assign(element('a', '', ...label), {
      href: inCourse(href),
      target: '_blank',
      rel: 'noopener noreferrer',
    });
  }
  return drawAll(lexer(markdown));
}

function isForeign(href: string): boolean {
  return /^([a-z][a-z\d+.-]*:|\/\/)/i.test(href);
}

function inCourse(href: string): string {
  return isForeign(href) ? href : `lessons/${href}`;
}

/** dtrace lays its tables out for 80 columns, mostly of spaces. They move closer together, and sentences wrap. */
function drawOutput(text: string): HTMLElement {
  const gap = /(?<=^[^|]*[^|\s]) {24,}/;
  const lines = text.replace(/^ {8}(?=.*(\||- Distribution -))/gm, '').split('\n');
  const surplus = Math.min(...lines.map((line) => gap.exec(line)?.[0].length ?? Number.POSITIVE_INFINITY)) - 3;
  const draw = (line: string) =>
    element(
      'span',
      /\S {2}|[|\t^]/.test(line) ? '' : 'sentence',
      `${line.replace(gap, (spaces) => spaces.slice(surplus))}\n`,
    );
  return element('pre', '', ...lines.map(draw));
}

function captionOf(marks: readonly string[]): string {
  return (
    (marks.includes('excerpt') ? 'Part of its output' : 'Its output') +
    (marks.includes('varies') ? ' (your numbers may differ)' : '')
  );
}

function unescaped(text: string): string {
  return text.replace(/&(?:#(\d{1,5})|#x([\da-f]{1,5})|([a-z]+));/gi, (whole, decimal, hex, name) => {
    if (name) return Object.hasOwn(ENTITIES, name) ? ENTITIES[name] : whole;
    return String.fromCodePoint(decimal ? Number(decimal) : Number.parseInt(hex, 16));
  });
}
