// Turns a word into fields: substitutes variables, commands and arithmetic, splits what was not quoted as IFS says,
// and matches patterns against files. A field is built as a pattern, with a backslash before each quoted wildcard.
#include "sh.h"

struct expansion {
	struct list *fields; // NULL if the word must stay in one piece
	struct buffer field;
	bool started; // "" makes a field, where an empty variable makes none
	bool after_blank; // white space has just ended a field, and a separator next to it ends no other
};

// Inside a here-document, a double quote is an ordinary character.
enum quoting { UNQUOTED, DOUBLE_QUOTED, IN_DOCUMENT };

static void expand(struct expansion *result, const char *word, size_t length, enum quoting quoting);

static void end_field(struct expansion *result)
{
	char *pattern = buffer_finish(&result->field);

	if (result->started && shell.no_globs)
		list_add(result->fields, unescaped(pattern));
	else if (result->started)
		glob(pattern, result->fields);
	result->started = false;
	free(pattern);
}

static void add_char(struct expansion *result, char character, bool quoted)
{
	if (character == '\\' || (quoted && strchr("*?[", character)))
		buffer_add_char(&result->field, '\\');
	buffer_add_char(&result->field, character);
	result->started = true;
}

const char *field_separators(void)
{
	return get_variable("IFS") ?: " \t\n";
}

// Like add_char, for what a substitution has given.
static void add_or_split(struct expansion *result, char character, bool quoted)
{
	bool after_blank = result->after_blank;

	result->after_blank = false;
	if (quoted || !result->fields || !strchr(field_separators(), character))
		return add_char(result, character, quoted);
	if (isspace(character))
		result->after_blank = after_blank || result->started;
	else
		result->started |= !after_blank;
	end_field(result);
}

// Takes over the text, which may be NULL.
static void add_text(struct expansion *result, char *text, bool quoted)
{
	for (size_t i = 0; text && text[i]; i++)
		add_or_split(result, text[i], quoted);
	free(text);
}

static void add_arguments(struct expansion *result, bool separately, bool quoted)
{
	char separator = separately ? ' ' : *field_separators();

	for (size_t i = 0; i < shell.arguments.count; i++) {
		if (i > 0 && result->fields && (separately || !quoted))
			end_field(result);
		else if (i > 0 && separator)
			add_char(result, separator, true);
		result->started |= quoted;
		add_text(result, strdup(shell.arguments.items[i]), quoted);
	}
}

static void add_value(struct expansion *result, const char *name, const char *value, enum quoting quoting)
{
	if (equal(name, "@") || equal(name, "*"))
		add_arguments(result, *name == '@', quoting);
	else if (value)
		add_text(result, strdup(value), quoting);
	else if (shell.needs_values)
		abandon("%s: parameter not set", name);
}

// ${NAME-WORD}, and the same with + = or ?. A colon before any of them makes an empty value count as none.
static void add_alternative(struct expansion *result, const char *name, const char *value, const char *operator,
			    enum quoting quoting)
{
	bool is_set = value && (*value || *operator != ':');
	const char *word = operator + (*operator == ':') + 1;

	if (word[-1] == (is_set ? '+' : '-'))
		return expand(result, word, strlen(word), quoting);
	if (is_set)
		return add_value(result, name, value, quoting);
	if (word[-1] == '+')
		return;

	char *text = expand_text(word);

	if (word[-1] == '=' && name_length(name) > 0)
		set_variable(name, text);
	else
		abandon("%s: %s", name, *text && word[-1] == '?' ? text : "parameter not set");
	add_text(result, text, quoting);
}

// Takes NAME, or whatever may stand between braces.
static void add_parameter(struct expansion *result, const char *text, size_t length, enum quoting quoting)
{
	bool measured = length > 1 && *text == '#';
	char *whole = strndup(text + measured, length - measured);
	size_t name_end = isdigit(*whole) ? strspn(whole, "0123456789") : parameter_length(whole);
	char *name = strndup(whole, name_end), *value = parameter_value(name);
	const char *operator = whole + name_end, *sign = operator + (*operator == ':');

	if (name_end > 0 && !*operator && measured)
		add_text(result, formatted("%zu", strlen(value ?: "")), quoting);
	else if (name_end > 0 && !*operator)
		add_value(result, name, value, quoting);
	else if (name_end > 0 && !measured && (*operator == '#' || *operator == '%'))
		add_text(result, without_affix(value ?: "", operator), quoting);
	else if (name_end > 0 && !measured && *sign && strchr("-+=?", *sign))
		add_alternative(result, name, value, operator, quoting);
	else
		abandon("${%.*s}: bad substitution", (int)length, text);
	free(whole);
	free(name);
	free(value);
}

// Between backquotes, a backslash quotes only itself, a backquote or a dollar sign.
static char *backquoted_output(const char *text, size_t length)
{
	struct buffer command = { 0 };

	for (size_t i = 0; i < length; i++)
		buffer_add_char(&command, text[i] == '\\' && strchr("\\`$", text[i + 1]) ? text[++i] : text[i]);

	char *source = buffer_finish(&command), *output = output_of(source);

	free(source);
	return output;
}

static char *substitute(const char *text, size_t length, bool is_arithmetic)
{
	char *inside = strndup(text, length);
	char *source = is_arithmetic ? expand_document(inside) : strdup(inside);
	char *value = is_arithmetic ? formatted("%ld", evaluate(source)) : output_of(source);

	free(inside);
	free(source);
	return value;
}

// Expands what starts with a dollar sign or a backquote, and returns its length.
static size_t add_substitution(struct expansion *result, const char *text, enum quoting quoting)
{
	size_t length = construct_length(text);

	if (length == 0) {
		abandon("a substitution is not closed");
		return strlen(text);
	}
	if (text[0] == '`')
		add_text(result, backquoted_output(text + 1, length - 2), quoting);
	else if (text[1] == '(' && text[2] == '(' && text[length - 2] == ')')
		add_text(result, substitute(text + 3, length - 5, true), quoting);
	else if (text[1] == '(')
		add_text(result, substitute(text + 2, length - 3, false), quoting);
	else if (text[1] == '{')
		add_parameter(result, text + 2, length - 3, quoting);
	else if ((length += parameter_length(text + 1)) > 1)
		add_parameter(result, text + 1, length - 1, quoting);
	else
		add_char(result, '$', quoting);
	return length;
}

static void add_quotation(struct expansion *result, const char *text, size_t length)
{
	// With no arguments, "$@" makes no field at all.
	result->started |= strncmp(text, "\"$@\"", 4) != 0;
	if (*text == '\'')
		add_text(result, strndup(text + 1, length - 2), true);
	else
		expand(result, text + 1, length - 2, DOUBLE_QUOTED);
}

static bool escapes(char character, enum quoting quoting)
{
	return quoting == UNQUOTED || strchr("$`\\\n", character) || (character == '"' && quoting == DOUBLE_QUOTED);
}

static void expand(struct expansion *result, const char *word, size_t length, enum quoting quoting)
{
	for (size_t i = 0, step; i < length; i += step) {
		const char *text = word + i;
		bool opens_quotation = *text == '"' ? quoting != IN_DOCUMENT : *text == '\'' && quoting == UNQUOTED;

		if (*text == '$' || *text == '`') {
			step = add_substitution(result, text, quoting);
		} else if (opens_quotation && (step = construct_length(text)) > 0) {
			add_quotation(result, text, step);
		} else if (*text == '\\' && i + 1 < length && escapes(text[1], quoting)) {
			step = 2;
			if (text[1] != '\n')
				add_char(result, text[1], true);
		} else {
			// Only the word in a ${NAME-WORD} can have white space that is not quoted.
			step = 1;
			(isspace(*text) ? add_or_split : add_char)(result, *text, quoting);
		}
	}
}

void expand_fields(const char *word, struct list *fields)
{
	struct expansion result = { .fields = fields };

	expand(&result, word, strlen(word), UNQUOTED);
	end_field(&result);
}

static char *expand_whole(const char *word, enum quoting quoting)
{
	struct expansion result = { 0 };

	expand(&result, word, strlen(word), quoting);
	return buffer_finish(&result.field);
}

static char *as_text(char *pattern)
{
	char *text = unescaped(pattern);

	free(pattern);
	return text;
}

char *expand_pattern(const char *word)
{
	return expand_whole(word, UNQUOTED);
}

char *expand_text(const char *word)
{
	return as_text(expand_whole(word, UNQUOTED));
}

char *expand_document(const char *document)
{
	return as_text(expand_whole(document, IN_DOCUMENT));
}
