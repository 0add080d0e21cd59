/** Generated clauses are dealt out among the probes. Any of them may fail, and none may do harm. */
import type { Clause } from '../../dtrace/program.js';
import { ERROR_ID } from '../../dtrace/runtime/own-provider.js';
import { edges } from '../addresses.js';
import type { Check, Subject } from '../check.js';
import { nameOf } from '../names.js';
import { describeOne } from '../probes.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { compileClauses, TAKE_TURNS, Tracer } from '../tracer.js';
import { trial } from '../trial.js';
import { WILD_PREAMBLE, WildD } from '../wild-d.js';

/** `deck` clauses are generated in each round, and each probe is dealt `hand` of them. */
const QUICK = { rounds: 1, deck: 1500, hand: 3 };
const LONG = { rounds: 10, deck: 11_000, hand: 10 };
/** A subject with fewer probes than this gives each a larger hand, up to a limit. */
const FEW_PROBES = 2000;
const LARGEST_HAND = 500;

/** With little scratch memory, no wild size can make a clause slow. */
const OPTIONS = { bufsize: 2 ** 25, scratchsize: 2 ** 14 + 3, nspec: 4 };

export function wildChecks(setup: Setup, subject: Subject): Check[] {
  const { rounds } = setup.long ? LONG : QUICK;
  return Array.from({ length: rounds }, (_, index) => wildCheck(setup, subject, index + 1));
}

function wildCheck(setup: Setup, subject: Subject, round: number): Check {
  const { deck, hand } = setup.long ? LONG : QUICK;
  return {
    id: `wild/${subject.name}/${round}`,
    claim: 'generated clauses that call every subroutine with wild arguments do no harm',
    run: (only) =>
      trial(setup, subject, { only, thinning: { instructions: 10, others: 2 } }, (rig) => {
        const places = edges(rig.guest);
        const generate = (card: number) =>
          `/this->due/ { ${new WildD(new Random(setup.seed, round, card), places).actions(card)} }`;

        const ran = new Set<Clause['actions']>();
        let running: Clause | undefined;
        rig.watch.listener = (event) => {
          if (event.kind === 'clause') running = event.enabled.clause;
          if (event.kind === 'abort') rig.count('aborted');
          if (event.kind !== 'predicate' || !event.passed || !running) return;
          ran.add(running.actions);
          rig.count('runs');
        };

        return async (all, target) => {
          // Most of these clauses fail, so ERROR's hand would run more often than all the others together.
          const probes = all.filter(({ id }) => id !== ERROR_ID);
          const size = Math.min(hand * Math.ceil(FEW_PROBES / probes.length), LARGEST_HAND);
          const hands = probes.map((probe) => {
            const dealer = new Random(setup.seed, round, nameOf(probe));
            return Array.from({ length: size }, () => dealer.below(deck));
          });
          const cards = [...new Set(hands.flat())];
          const [turns, , ...clauses] = compileClauses(rig, [TAKE_TURNS, WILD_PREAMBLE, ...cards.map(generate)]);
          const clauseOf = new Map(cards.map((card, index) => [card, clauses[index]]));
          const enablings = probes.flatMap((probe, index) =>
            hands[index].map((card) => ({ ...(clauseOf.get(card) as Clause), description: describeOne(probe) })),
          );

          const tracer = new Tracer(rig, OPTIONS).enableOn(probes, [turns]).enable(enablings).go();
          const ending = await target.run();
          tracer.stop();
          rig.figures.clauses = ran.size;
          return ending;
        };
      }),
  };
}
