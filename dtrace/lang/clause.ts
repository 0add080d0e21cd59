/** Compiles one clause for one of its probe descriptions. */
import type { ProbeDescription } from '../probe.js';
import type { Clause } from '../program.js';
import { ActionOrder } from './actions/order.js';
import { actionOf } from './actions/statements.js';
import type { Values } from './actions/values.js';
import { adviseOnPredicate } from './advice.js';
import { choose, type Step, split } from './branches.js';
import type { Context } from './check/context.js';
import { isScalarValue } from './check/conversions.js';
import { check } from './check/expressions.js';
import { truthHint } from './check/operators.js';
import { Diagnostic, fail } from './errors.js';
import type { Expr } from './ir.js';
import type * as ast from './syntax/ast.js';

function within<Result>(region: Diagnostic['region'], work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof Diagnostic) error.region ??= region;
    throw error;
  }
}

function checkCondition(context: Context, node: ast.Expression): Expr {
  const test = check(context, node);
  if (!isScalarValue(test))
    fail('D_PRED_SCALAR', 'predicate result must be of scalar type', test.span, truthHint(test));
  return test;
}

function checkStatement(context: Context, node: ast.Statement): Step[] {
  if (node.kind === 'expression') return [check(context, node.expression)];
  if (node.kind === 'block') return node.body.flatMap((statement) => checkStatement(context, statement));
  const test = checkCondition(context, node.test);
  const whenTrue = checkStatement(context, node.whenTrue);
  return [choose(test, whenTrue, node.whenFalse ? checkStatement(context, node.whenFalse) : [], node.span)];
}

/** A variable may be created by either part and read by the other, so the body goes first unless that fails. */
function checkClause(context: Context, { predicate, body }: ast.Clause): [Expr | undefined, Step[]] {
  const checkBody = () => within('action list', () => (body ?? []).flatMap((each) => checkStatement(context, each)));
  if (!predicate) return [undefined, checkBody()];
  let steps: Step[] | undefined;
  let undefinedName: Diagnostic | undefined;
  try {
    steps = checkBody();
  } catch (error) {
    if (!(error instanceof Diagnostic) || (error.tag !== 'D_IDENT_UNDEF' && error.tag !== 'D_VAR_UNDEF')) throw error;
    undefinedName = error;
  }
  try {
    return [within('predicate', () => checkCondition(context, predicate)), steps ?? checkBody()];
  } catch (error) {
    // The predicate may only be missing a variable that the body would have created, had it not failed.
    const differs = error instanceof Diagnostic && undefinedName && error.message !== undefinedName.message;
    throw differs && error.region === 'predicate' && error.tag === 'D_VAR_UNDEF' ? undefinedName : error;
  }
}

export function compileClause(values: Values, node: ast.Clause, description: ProbeDescription): Clause[] {
  const { context } = values;
  const [test, steps] = checkClause(context, node);
  if (test) adviseOnPredicate(context.environment, test);
  return split(context.environment, test, steps).map(({ predicate, statements }, index) => {
    const order = new ActionOrder();
    const actions = statements.map((statement) => {
      const action = actionOf(values, statement);
      order.admit(action, statement.span);
      return action;
    });
    return { description, predicate: predicate && values.difo(predicate), actions, continues: index > 0 };
  });
}
