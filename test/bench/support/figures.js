// How figures are written.

/** Three significant digits, with commas. */
export const round = (value) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 });

export function duration(seconds) {
  if (seconds >= 1) return `${round(seconds)} s`;
  return seconds >= 1e-3 ? `${round(seconds * 1e3)} ms` : `${round(seconds * 1e6)} µs`;
}

export const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;

/** How a time compares with a peer's. */
export const times = (seconds, peerSeconds) =>
  seconds >= peerSeconds / 2 ? `${round(seconds / peerSeconds)}×` : `1/${round(peerSeconds / seconds)}`;
