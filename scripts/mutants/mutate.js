// Lists every mechanical mutant of the files under test. Each is one splice of the bundled script, so none needs a build.
import { SourceMap } from 'node:module';
import { parse } from 'acorn';
import { ancestor } from 'acorn-walk';

/** The providers, the decoders that they use, the validator, and probe context with its VM and its loads. */
const UNDER_TEST =
  /^(providers\/|dtrace\/probe-context\/|dtrace\/dif\/(validator|operands|vm|tuples|int64|fault-state)\.|emulator\/\w+\/(decode|operand)\.|kernel\/model\/loads\.)/;

const OPERATORS = {
  condition: { '===': '!==', '!==': '===', '&&': '||', '||': '&&' },
  bound: { '<': '<=', '<=': '<', '>': '>=', '>=': '>' },
  arithmetic: {
    '+': '-',
    '-': '+',
    '*': '/',
    '<<': '>>',
    '>>': '<<',
    '>>>': '>>',
    '&': '|',
    '|': '&',
    '+=': '-=',
    '-=': '+=',
  },
};

/** The changes that can be made at one node, as [kind, the node to replace, its new text]. */
function* changesAt(node, text) {
  const source = (each) => text.slice(each.start, each.end);
  if (node.type === 'IfStatement' || node.type === 'ConditionalExpression') {
    yield* ['true', 'false'].map((constant) => ['condition', node.test, constant]);
  }
  for (const [kind, swaps] of Object.entries(OPERATORS)) {
    const swapped = node.left && swaps[node.operator];
    if (!swapped) continue;
    const left = node.type === 'AssignmentExpression' ? source(node.left) : `(${source(node.left)})`;
    // Beginning a statement with a parenthesis is safe, since esbuild ends each with a semicolon.
    yield [kind, node, `(${left} ${swapped} (${source(node.right)}))`];
  }
  if (node.type === 'Literal' && typeof node.value === 'number') yield ['constant', node, String(node.value + 1)];
  if (node.type === 'Literal' && typeof node.value === 'boolean') yield ['constant', node, String(!node.value)];
  const isSuper = node.expression?.callee?.type === 'Super';
  if (node.type === 'ExpressionStatement' && !isSuper && !node.directive) yield ['statement', node, ';'];
}

/** The wording of a message is no part of any safeguard, and nor is what the bundler writes for `undefined`, an enum or a module. */
function isBeside(ancestors, text) {
  return ancestors.some(
    ({ type, start, operator }) =>
      operator === 'void' ||
      type === 'TemplateLiteral' ||
      type === 'ThrowStatement' ||
      (type === 'ExpressionStatement' &&
        /^((\w+)\[\2\["|init_\w+\(\);|__export\(|module2?\.exports =)/.test(text.slice(start, start + 80))),
  );
}

/** In the order of the script. `id` holds for as long as the mutated line's file does not change. */
export function listMutants(text, map, underTest = UNDER_TEST) {
  const sources = new SourceMap(map);
  const mutants = [];
  const visit = (node, _state, ancestors) => {
    for (const [kind, { start, end, loc }, replacement] of changesAt(node, text)) {
      // The script has one line more than the bundle, at its top.
      const {
        originalSource: file,
        originalLine,
        originalColumn,
        generatedLine,
      } = sources.findEntry(loc.start.line - 2, loc.start.column);
      if (generatedLine !== loc.start.line - 2 || !underTest.test(file) || isBeside(ancestors, text)) continue;
      const place = `${file}:${originalLine + 1}:${originalColumn + 1}`;
      const atLoad = !ancestors.slice(3).some(({ type }) => type.includes('Function') || type === 'ClassBody');
      mutants.push({ place, file, kind, start, end, atLoad, original: text.slice(start, end), replacement });
    }
  };
  const types = [
    'IfStatement',
    'ConditionalExpression',
    'BinaryExpression',
    'LogicalExpression',
    'AssignmentExpression',
  ];
  const visitors = Object.fromEntries([...types, 'Literal', 'ExpressionStatement'].map((type) => [type, visit]));
  ancestor(parse(text, { ecmaVersion: 'latest', locations: true }), visitors);

  const seen = new Map();
  return mutants
    .sort((a, b) => a.start - b.start)
    .map(({ place, ...mutant }) => {
      seen.set(place, (seen.get(place) ?? 0) + 1);
      return { id: `${place}#${seen.get(place)}`, ...mutant };
    });
}
