/** Finds each connection its seat: the one that it had, or a free one, or one whose page has long been away. */
import type { WebSocket } from 'ws';
import { CloseCode } from '../protocol.js';
import { type Room, Seat } from './seat.js';

export class Seating {
  readonly seats = new Set<Seat>();

  constructor(private readonly room: Room) {}

  /** A tab that comes back names its `seat`. A new tab names a `spare` one, and gets it only if no other tab has it. */
  admit(socket: WebSocket, query: URLSearchParams): void {
    const { machines, absenceWhenFull } = this.room.limits;
    const staying = [...this.seats].filter(({ isLeaving }) => !isLeaving);
    const own = staying.find(({ key, isAway }) => key === query.get('seat') || (isAway && key === query.get('spare')));
    if (own) {
      own.attach(socket);
    } else if (this.seats.size < machines) {
      const seat = new Seat(this.room, () => this.seats.delete(seat));
      this.seats.add(seat);
      seat.attach(socket);
    } else {
      // The page tries again in a moment, and by then the process has gone.
      const abandoned = staying.filter(({ isAway, silence }) => isAway && silence >= absenceWhenFull);
      if (staying.length === machines) void abandoned.sort((a, b) => b.silence - a.silence)[0]?.vacate();
      socket.close(CloseCode.FULL, `All ${machines} machines are in use.`);
    }
  }
}
