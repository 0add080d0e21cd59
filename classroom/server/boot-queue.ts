/** Lets only a few machines boot at once. Thirty boots together would each take thirty times as long, and show nothing. */

export interface Applicant {
  /** Called again whenever the number changes. */
  onWait(ahead: number): void;
  onTurn(): void;
}

/** In milliseconds. A boot that takes longer goes on, but no longer holds the others up. */
const LONGEST_TURN = 20_000;

export class BootQueue {
  private waiting: Applicant[] = [];
  private readonly booting = new Map<Applicant, NodeJS.Timeout>();

  constructor(private readonly width: number) {}

  join(applicant: Applicant): void {
    this.waiting.push(applicant);
    if (this.booting.size < this.width) this.advance();
    else applicant.onWait(this.booting.size + this.waiting.length - 1);
  }

  /** When it has booted, or no longer wants to. */
  leave(applicant: Applicant): void {
    clearTimeout(this.booting.get(applicant));
    if (!this.booting.delete(applicant) && !this.waiting.includes(applicant)) return;
    this.waiting = this.waiting.filter((other) => other !== applicant);
    this.advance();
  }

  private advance(): void {
    for (const next of this.waiting.splice(0, this.width - this.booting.size)) {
      this.booting.set(next, setTimeout(() => this.leave(next), LONGEST_TURN).unref());
      next.onTurn();
    }
    for (const [index, applicant] of this.waiting.entries()) applicant.onWait(this.booting.size + index);
  }
}
