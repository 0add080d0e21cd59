/** `path` is from the package's root. This file runs from a folder of dist/. */
export function packageUrl(path: string): URL {
  return new URL(`../../${path}`, import.meta.url);
}
