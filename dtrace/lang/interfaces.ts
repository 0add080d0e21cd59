/** What `provider` declarations promise, as plain data for `-h` and `-G`. */
import type { DeclaredProbe, ProbeArgument } from '../probe.js';
import type { Environment } from './environment.js';
import { fail } from './errors.js';
import { CHAR, isSigned, nameOf, pointerTo, sizeOf, type Type } from './types/type.js';

/** The type without its typedefs, which the script that traces the probe may not have. */
function plain(type: Type): Type {
  if (type.kind === 'pointer')
    return pointerTo(type.to.kind === 'composite' && !type.to.body.tag ? { kind: 'void' } : plain(type.to));
  if (type.kind === 'integer' && type.enumerators) return { ...type, alias: undefined, name: 'int' };
  return type.kind === 'opaque' || type.kind === 'function' ? { kind: 'void' } : { ...type, alias: undefined };
}

/** As in C, a program passes an array by its address. So it does a string. */
function passed(type: Type): Type {
  if (type.kind === 'string') return pointerTo(CHAR);
  return type.kind === 'array' ? pointerTo(type.of) : type;
}

export function declaredProbes({ providers }: Environment, names: readonly string[]): DeclaredProbe[] {
  return names.flatMap((provider) =>
    [...(providers.get(provider) ?? [])].map(([name, { inputs, outputs, span }]): DeclaredProbe => {
      const operands = inputs.map(passed).map((type, index) => {
        const { kind } = type;
        if ((kind === 'integer' || kind === 'pointer' || kind === 'float') && sizeOf(type) <= 8) {
          return { kind, size: sizeOf(type), signed: isSigned(type) };
        }
        const message = `probe ${provider}:::${name} cannot pass argument #${index + 1}, of type ${nameOf(type)}`;
        return fail('D_DECL_PROTO_TYPE', message, span, 'pass a pointer to it');
      });
      const typed = outputs.map(({ native, translated, from }): ProbeArgument => {
        const shown = translated ?? (native.kind === 'string' ? native : undefined);
        const names = { native: nameOf(passed(native)), plain: nameOf(plain(passed(native))), from };
        return shown ? { ...names, translated: nameOf(shown) } : names;
      });
      return { provider, name, operands, arguments: typed };
    }),
  );
}
