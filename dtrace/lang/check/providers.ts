/** Provider declarations. They create no probes, but give types to the arguments of probes that have none. */
import type { ArgumentTypes, Environment, ProbePrototype } from '../environment.js';
import { fail } from '../errors.js';
import type { Expr } from '../ir.js';
import type { ProbeDeclaration, ProviderDefinition } from '../syntax/ast.js';
import { sameType } from '../types/rules.js';
import { nameOf } from '../types/type.js';
import { Context } from './context.js';
import { isAssignable } from './conversions.js';
import { parametersOf } from './declarators.js';
import { findTranslator } from './translation.js';

const MAX_NAME_LENGTH = 63;
const MAX_ARGUMENTS = 255;

export function declareProvider(environment: Environment, { name: { text, span }, probes }: ProviderDefinition): void {
  const refuseName = (reason: string) => fail('D_PROV_BADNAME', `provider name may not ${reason}: ${text}`, span);
  if (text.includes('`')) refuseName('contain scoping operator');
  if (text.length > MAX_NAME_LENGTH) refuseName(`exceed ${MAX_NAME_LENGTH} characters`);
  if (/\d$/.test(text)) refuseName('end with a digit');

  const known = environment.providers.get(text) ?? new Map<string, ProbePrototype>();
  const declared = new Set<string>();
  for (const probe of probes) {
    // "-" cannot be part of an identifier, so "__" stands for it.
    const name = probe.name.text.replaceAll('__', '-');
    const full = `${text}:::${name}`;
    if (name.includes('`'))
      fail('D_PROV_BADNAME', `probe name may not contain scoping operator: ${name}`, probe.name.span);
    if (declared.has(name)) fail('D_PROV_PRDUP', `duplicate probe declaration: ${full}`, probe.name.span);
    const prototype = prototypeOf(new Context(environment), probe, full);
    const types = prototype.outputs;
    const before = known.get(name)?.outputs;
    const differs = (each: ArgumentTypes, at: number) => !sameType(each.native, types[at].native);
    if (before && (before.length !== types.length || before.some(differs))) {
      fail('D_PROV_INCOMPAT', `probe ${full} prototype mismatch with its earlier declaration`, probe.span);
    }
    declared.add(name);
    known.set(name, prototype);
  }
  environment.providers.set(text, known);
}

/** After a colon come the types that scripts see. Each takes the input of the same name, or else of the same place. */
function prototypeOf(context: Context, { native, translated, span }: ProbeDeclaration, full: string): ProbePrototype {
  if (Math.max(native.length, translated?.length ?? 0) > MAX_ARGUMENTS) {
    fail('D_PROV_PRARGLEN', `probe ${full} prototype exceeds ${MAX_ARGUMENTS} parameters`, span);
  }
  const inputs = parametersOf(context, native, 'probe input');
  const given = { inputs: inputs.map(({ type }) => type), span };
  if (!translated)
    return { ...given, outputs: given.inputs.map((type, from) => ({ native: type, translated: undefined, from })) };

  const outputs = parametersOf(context, translated, 'probe output').map(({ name, type }, index) => {
    const from = name ? inputs.findIndex((input) => input.name?.text === name.text) : index;
    const subject = `probe ${full} output argument #${index + 1}`;
    if (!inputs[from]) fail('D_PROV_PRXLATOR', `${subject} matches no input argument`, name?.span ?? span);
    const parameter = { name: '', type: inputs[from].type };
    const value: Expr = { kind: 'parameter', parameter, type: parameter.type, span };
    if (!isAssignable(type, value) && !findTranslator(context, value, type)) {
      const direction = `from ${nameOf(value.type)} to ${nameOf(type)}`;
      fail('D_PROV_PRXLATOR', `translator for ${subject} ${direction} is not defined`, span);
    }
    return { native: value.type, translated: type, from };
  });
  return { ...given, outputs };
}
