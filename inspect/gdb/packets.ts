/** The framing of gdb's remote protocol: `$payload#checksum`. Text here is Latin-1, a character for each byte. */

export const LONGEST_PACKET = 0x4000;
const CTRL_C = '\x03';

export interface PacketListener {
  packet(payload: string): void;
  /** One came that was too long, or whose checksum was wrong. */
  damaged(): void;
  interrupt(): void;
}

function checksum(payload: string): string {
  let sum = 0;
  for (let i = 0; i < payload.length; i++) sum += payload.charCodeAt(i);
  return (sum & 0xff).toString(16).padStart(2, '0');
}

export function frame(payload: string): string {
  return `$${payload}#${checksum(payload)}`;
}

/** Returns what takes the bytes as they come. Acknowledgements, and anything else between packets, are passed over. */
export function readPackets(listener: PacketListener): (text: string) => void {
  let packet: string | undefined;
  return (text) => {
    for (const character of text) {
      if (character === '$') {
        packet = '';
      } else if (packet === undefined) {
        if (character === CTRL_C) listener.interrupt();
      } else {
        packet += character;
        if (packet.at(-3) !== '#' && packet.length <= LONGEST_PACKET + 3) continue;
        const [payload, sum] = [packet.slice(0, -3), packet.slice(-3).toLowerCase()];
        packet = undefined;
        if (sum === `#${checksum(payload)}`) listener.packet(payload);
        else listener.damaged();
      }
    }
  };
}

/** As the protocol carries bytes and text. */
export function toHex(data: Uint8Array | string): string {
  return Buffer.from(data).toString('hex');
}
