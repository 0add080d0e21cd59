/** CSV in which text stays text. A spreadsheet would take "=1+1" for a formula, even in quotes, and "007" for 7. */

/** The byte-order mark tells a spreadsheet that it is UTF-8. */
export function csvText(rows: readonly (readonly (string | number | bigint)[])[]): string {
  return `\ufeff${rows.map((row) => `${row.map(cell).join(',')}\r\n`).join('')}`;
}

function cell(value: string | number | bigint): string {
  const text = String(value);
  // A spreadsheet keeps only 15 digits of a number.
  if (typeof value !== 'string' && text.length <= 15) return text;
  return `"${/^\s*[-=+@\d.]|^[\t\r]/.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}
