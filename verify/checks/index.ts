/** Every check, in the order in which they run: those that name a fault most exactly first, and whole workloads last. */
import { chooseImage } from '../../api/images.js';
import type { Check, Subject } from '../check.js';
import type { Setup } from '../setup.js';
import { abortsCheck } from './aborts.js';
import { arithmeticCheck } from './arithmetic.js';
import { attacksCheck, restrictedAttacksCheck } from './attacks.js';
import { audienceCheck } from './audience.js';
import { boundsCheck } from './bounds.js';
import { callsCheck } from './calls.js';
import { catalogCheck } from './catalog.js';
import { censusCheck } from './census.js';
import { contextCheck } from './context.js';
import { countsCheck } from './counts.js';
import { cpuChecks } from './cpus.js';
import { deadmanChecks } from './deadman.js';
import { effectsCheck } from './effects.js';
import { exhaustionCheck } from './exhaustion.js';
import { firingsCheck } from './firings.js';
import { hostileCheck } from './hostile.js';
import { indirectCheck } from './indirect.js';
import { generatedSitesCheck, kernelSitesCheck } from './kernel-sites.js';
import { ledgerCheck } from './ledger.js';
import { lengthsCheck } from './lengths.js';
import { crowdedCheck, librarySitesCheck } from './library-sites.js';
import { lockingCheck } from './locks.js';
import { notesCheck } from './notes.js';
import { formsCheck, kernelOracleCheck, userOracleCheck } from './oracle.js';
import { patcherCheck } from './patcher.js';
import { destructiveCheck, difRulesCheck } from './refusals.js';
import { restorationCheck } from './restoration.js';
import { scratchPagesCheck } from './scratch-pages.js';
import { sharingCheck } from './sharing.js';
import { squeezeCheck } from './squeeze.js';
import { strippedCheck } from './stripped.js';
import { switchingChecks } from './switching.js';
import { timersCheck } from './timers.js';
import { transparencyCheck } from './transparency.js';
import { unmappedCheck } from './unmapped.js';
import { longSitesCheck, userSitesCheck } from './user-sites.js';
import { validatorChecks } from './validator.js';
import { wildChecks } from './wild.js';

export interface Providers {
  /** Those to check. */
  readonly names: readonly string[];
  /** Those that the user has loaded. They patch as fbt and pid do, so the oracle is for them too. */
  readonly outside: readonly string[];
  /** If the user has chosen none: those of the kernel's static probes. They share their code, so a plain run takes them as one. */
  readonly statics?: readonly string[];
}

export function allChecks(setup: Setup, { names, outside, statics }: Providers): Check[] {
  const each = names.map((name): Subject => ({ name, providers: [name] }));
  const together = each.length === 1 ? each[0] : { name: 'all', providers: names };
  const eachAndTogether = [...new Set([...each, together])];
  const ifAny = (providers: readonly string[], ...checks: Check[]) =>
    providers.some((name) => names.includes(name)) ? checks : [];
  return [
    ...ifAny(['fbt', 'pid', ...outside], formsCheck(setup)),
    ...(chooseImage(setup.boot).architecture === 'x86_64' ? ifAny(['fbt', 'pid'], lengthsCheck(setup)) : []),
    ...ifAny(['fbt', ...outside], kernelOracleCheck(setup)),
    ...ifAny(['pid', ...outside], userOracleCheck(setup)),
    ...ifAny(['fbt'], catalogCheck(setup)),
    ...each.flatMap((subject) => [
      ...spareIf(statics?.includes(subject.name), contextCheck(setup, subject), hostileCheck(setup, subject)),
      ...(subject.name === 'fbt' ? [kernelSitesCheck(setup), generatedSitesCheck(setup), patcherCheck(setup)] : []),
      ...(subject.name === 'dtrace' ? runtimeChecks(setup) : []),
      ...(subject.name === 'pid'
        ? [
            userSitesCheck(setup),
            librarySitesCheck(setup),
            longSitesCheck(setup),
            indirectCheck(setup),
            scratchPagesCheck(setup),
            crowdedCheck(setup),
            unmappedCheck(setup),
          ]
        : []),
    ]),
    ...(statics && !setup.long
      ? [contextCheck, hostileCheck].map((check) => check(setup, { name: 'static', providers: statics }))
      : []),
    ...ifAny(['pid'], strippedCheck(setup), effectsCheck(setup)),
    ...ifAny(['usdt'], notesCheck(setup)),
    ...ifAny(['pid', 'usdt'], censusCheck(setup, names)),
    ...ifAny(['profile'], timersCheck(setup), ...deadmanChecks(setup)),
    ...ifAny(['syscall'], callsCheck(setup)),
    ...ifAny(['dtrace'], audienceCheck(setup)),
    ...ifAny(['dtrace'], ...cpuChecks(setup)),
    ...ifAny(['plockstat'], lockingCheck(setup)),
    countsCheck(setup, together),
    restorationCheck(setup, together),
    ...eachAndTogether.flatMap((subject) =>
      spareIf(statics && subject !== together, transparencyCheck(setup, subject)),
    ),
    ...(setup.long ? eachAndTogether : [together]).flatMap((subject) => switchingChecks(setup, subject)),
    exhaustionCheck(setup, together),
    ...wildChecks(setup, together),
  ];
}

const spareIf = (isSpare: boolean | undefined, ...checks: Check[]) => checks.map((check) => ({ ...check, isSpare }));

function runtimeChecks(setup: Setup): Check[] {
  return [
    ...validatorChecks(setup),
    difRulesCheck(setup),
    destructiveCheck(setup),
    attacksCheck(setup, 'host'),
    attacksCheck(setup, 'guest'),
    restrictedAttacksCheck(setup),
    boundsCheck(setup),
    squeezeCheck(setup),
    ledgerCheck(setup),
    firingsCheck(setup),
    abortsCheck(setup),
    sharingCheck(setup),
    arithmeticCheck(setup),
  ];
}
