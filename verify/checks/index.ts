/** Every check, in the order in which they run: those that name a fault most exactly first, and whole workloads last. */
import type { Check, Subject } from '../check.js';
import type { Setup } from '../setup.js';
import { arithmeticCheck } from './arithmetic.js';
import { attacksCheck, restrictedAttacksCheck } from './attacks.js';
import { boundsCheck } from './bounds.js';
import { censusCheck } from './census.js';
import { contextCheck } from './context.js';
import { countsCheck } from './counts.js';
import { cpuChecks } from './cpus.js';
import { deadmanChecks } from './deadman.js';
import { exhaustionCheck } from './exhaustion.js';
import { firingsCheck } from './firings.js';
import { hostileCheck } from './hostile.js';
import { generatedSitesCheck, kernelSitesCheck } from './kernel-sites.js';
import { ledgerCheck } from './ledger.js';
import { formsCheck, kernelOracleCheck, userOracleCheck } from './oracle.js';
import { librarySitesCheck, lockingCheck } from './puppet.js';
import { destructiveCheck, difRulesCheck } from './refusals.js';
import { restorationCheck } from './restoration.js';
import { squeezeCheck } from './squeeze.js';
import { switchingChecks } from './switching.js';
import { transparencyCheck } from './transparency.js';
import { longSitesCheck, userSitesCheck } from './user-sites.js';
import { validatorChecks } from './validator.js';
import { wildChecks } from './wild.js';

export interface Providers {
  /** Those to check. */
  readonly names: readonly string[];
  /** Those that the user has loaded. They patch as fbt and pid do, so the oracle is for them too. */
  readonly outside: readonly string[];
}

export function allChecks(setup: Setup, { names, outside }: Providers): Check[] {
  const each = names.map((name): Subject => ({ name, providers: [name] }));
  const together = each.length === 1 ? each[0] : { name: 'all', providers: names };
  const eachAndTogether = [...new Set([...each, together])];
  const ifAny = (providers: readonly string[], ...checks: Check[]) =>
    providers.some((name) => names.includes(name)) ? checks : [];
  return [
    ...ifAny(['fbt', 'pid', ...outside], formsCheck(setup)),
    ...ifAny(['fbt', ...outside], kernelOracleCheck(setup)),
    ...ifAny(['pid', ...outside], userOracleCheck(setup)),
    ...each.flatMap((subject) => [
      contextCheck(setup, subject),
      hostileCheck(setup, subject),
      ...(subject.name === 'fbt' ? [kernelSitesCheck(setup), generatedSitesCheck(setup)] : []),
      ...(subject.name === 'dtrace' ? runtimeChecks(setup) : []),
      ...(subject.name === 'pid' ? [userSitesCheck(setup), librarySitesCheck(setup), longSitesCheck(setup)] : []),
    ]),
    ...ifAny(['pid', 'usdt'], censusCheck(setup, names)),
    ...ifAny(['profile'], ...deadmanChecks(setup)),
    ...ifAny(['dtrace'], ...cpuChecks(setup)),
    ...ifAny(['plockstat'], lockingCheck(setup)),
    countsCheck(setup, together),
    restorationCheck(setup, together),
    ...eachAndTogether.map((subject) => transparencyCheck(setup, subject)),
    ...(setup.long ? eachAndTogether : [together]).flatMap((subject) => switchingChecks(setup, subject)),
    exhaustionCheck(setup, together),
    ...wildChecks(setup, together),
  ];
}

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
    arithmeticCheck(setup),
  ];
}
