// $((...)): C's integer operators, by precedence climbing.
#include "sh.h"

enum operation { OR, AND, EQ, NE, SHL, SHR, LE, GE, LT, GT, BIT_OR, BIT_XOR, BIT_AND, ADD, SUB, MUL, DIV, MOD };

// Each spelling comes before any that it starts with.
static const struct {
	const char *spelling;
	int precedence;
} operators[] = {
	[OR] = { "||", 1 },    [AND] = { "&&", 2 },    [EQ] = { "==", 6 },     [NE] = { "!=", 6 }, [SHL] = { "<<", 8 },
	[SHR] = { ">>", 8 },   [LE] = { "<=", 7 },     [GE] = { ">=", 7 },     [LT] = { "<", 7 },  [GT] = { ">", 7 },
	[BIT_OR] = { "|", 3 }, [BIT_XOR] = { "^", 4 }, [BIT_AND] = { "&", 5 }, [ADD] = { "+", 9 }, [SUB] = { "-", 9 },
	[MUL] = { "*", 10 },   [DIV] = { "/", 10 },    [MOD] = { "%", 10 },
};

static const char *cursor, *problem;
// Above 0 in the half of a && || or ?: whose value is not wanted. Nothing is assigned there, or divided.
static int skipping;

static long fail(const char *reason)
{
	if (!problem)
		problem = reason;
	cursor = "";
	return 0;
}

static bool accept(const char *spelling)
{
	cursor += strspn(cursor, " \t\n");
	if (*cursor != *spelling || strncmp(cursor, spelling, strlen(spelling)) != 0)
		return false;
	cursor += strlen(spelling);
	return true;
}

static long divide(enum operation operation, long a, long b)
{
	if (b == 0)
		return skipping ? 0 : fail("division by zero");
	// The processor would trap on the most negative number.
	if (b == -1)
		return operation == DIV ? -(unsigned long)a : 0;
	return operation == DIV ? a / b : a % b;
}

static long apply(enum operation operation, long a, long b)
{
	unsigned long wrapping = a;

	switch (operation) {
	case OR: return a || b;
	case AND: return a && b;
	case EQ: return a == b;
	case NE: return a != b;
	case SHL: return wrapping << (b & 63);
	case SHR: return a >> (b & 63);
	case LE: return a <= b;
	case GE: return a >= b;
	case LT: return a < b;
	case GT: return a > b;
	case BIT_OR: return a | b;
	case BIT_XOR: return a ^ b;
	case BIT_AND: return a & b;
	case ADD: return wrapping + b;
	case SUB: return wrapping - b;
	case MUL: return wrapping * b;
	default: return divide(operation, a, b);
	}
}

// In decimal, in hexadecimal after 0x, or in octal after 0. Returns what follows it, or NULL if there is no number.
static const char *scan_constant(const char *text, long *value)
{
	static const char digits[] = "0123456789abcdef";
	bool hexadecimal = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
	int base = hexadecimal ? 16 : 8;
	const char *digit;

	if (*text != '0')
		return scan_number(text, value);
	*value = 0;
	for (text += hexadecimal ? 2 : 1; *text && (digit = memchr(digits, *text | (isalpha(*text) ? ' ' : 0), base)); text++)
		*value = (unsigned long)*value * base + (digit - digits);
	return text;
}

static long value_of(const char *name)
{
	const char *text = get_variable(name), *rest;
	long value = 0;

	if (!text || !*text || skipping)
		return 0;
	rest = scan_constant(text + strspn(text, " \t"), &value);
	return rest && !*rest ? value : fail("a variable is not a number");
}

static long store(const char *name, long value)
{
	if (!skipping && !problem)
		set_number(name, value);
	return value;
}

static enum operation next_operator(void)
{
	size_t next = 0;

	while (next < LENGTH(operators) && !accept(operators[next].spelling))
		next++;
	return next;
}

static long expression(void);

// A variable, with the ++, --, = or += and the like that follows it. `step` is for a ++ or -- before it.
static long variable(int step)
{
	char *name = strndup(cursor, name_length(cursor));
	const char *after = cursor += strlen(name);
	enum operation operation = next_operator();
	bool compounds = operation >= BIT_OR || operation == SHL || operation == SHR;
	long value;

	if (!step && compounds && *cursor == '=') {
		cursor++;
		value = expression();
		store(name, value = operation == LENGTH(operators) ? value : apply(operation, value_of(name), value));
	} else {
		cursor = after;
		value = apply(ADD, value_of(name), step);
		if (step)
			store(name, value);
		else if (accept("++") || accept("--"))
			store(name, apply(ADD, value, cursor[-1] == '+' ? 1 : -1));
	}
	free(name);
	return value;
}

static long operand(void)
{
	long value;

	if (accept("(")) {
		value = expression();
		return accept(")") ? value : fail("missing )");
	}
	if ((*cursor == '+' || *cursor == '-') && cursor[1] == *cursor && name_length(cursor + 2) > 0) {
		cursor += 2;
		return variable(cursor[-1] == '+' ? 1 : -1);
	}
	if (accept("-"))
		return -(unsigned long)operand();
	if (accept("+"))
		return operand();
	if (accept("!"))
		return !operand();
	if (accept("~"))
		return ~operand();
	if (name_length(cursor) > 0)
		return variable(0);
	return (cursor = scan_constant(cursor, &value)) ? value : fail("expected a number");
}

static long binary(int lowest)
{
	long value = operand();

	for (;;) {
		const char *before = cursor;
		enum operation next = next_operator();

		if (next == LENGTH(operators))
			return value;
		if (operators[next].precedence < lowest) {
			cursor = before;
			return value;
		}

		bool decided = (next == OR && value) || (next == AND && !value);

		skipping += decided;

		long right = binary(operators[next].precedence + 1);

		skipping -= decided;
		value = apply(next, value, right);
	}
}

static long branch(bool taken)
{
	skipping += !taken;

	long value = expression();

	skipping -= !taken;
	return value;
}

static long expression(void)
{
	long value = binary(1);

	if (!accept("?"))
		return value;

	long first = branch(value), second = accept(":") ? branch(!value) : fail("missing :");

	return value ? first : second;
}

long evaluate(const char *text)
{
	cursor = text;
	problem = NULL;

	long value = text[strspn(text, " \t\n")] ? expression() : (cursor = "", 0);

	if (*cursor)
		fail("expected an operator");
	if (problem)
		abandon("%s: %s", text, problem);
	return value;
}
