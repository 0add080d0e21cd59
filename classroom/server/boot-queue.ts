/** Lets only a few machines boot at once. Thirty boots together would each take thirty times as long, and show nothing. */

export interface Applicant {
  /** Called again whenever the number changes. */
  onWait(ahead: number): void;
  onTurn(): void;
}

export class BootQueue {
  private waiting: Applicant[] = [];
  private readonly booting = new Set<Applicant>();

  constructor(private readonly width: number) {}

  join(applicant: Applicant): void {
    this.waiting.push(applicant);
    if (this.booting.size < this.width) this.advance();
    else applicant.onWait(this.booting.size + this.waiting.length - 1);
  }

  /** When it has booted, has been shut down, or no longer wants to boot. A slow boot keeps its place: the host is busy. */
  leave(applicant: Applicant): void {
    if (!this.booting.delete(applicant) && !this.waiting.includes(applicant)) return;
    this.waiting = this.waiting.filter((other) => other !== applicant);
    this.advance();
  }

  private advance(): void {
    for (const next of this.waiting.splice(0, this.width - this.booting.size)) {
      this.booting.add(next);
      next.onTurn();
    }
    for (const [index, applicant] of this.waiting.entries()) applicant.onWait(this.booting.size + index);
  }
}
