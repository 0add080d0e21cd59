// Variables and functions. A function is kept as its text, so that no tree outlives the line that it came from.
#include "sh.h"

struct definition {
	char *name, *value;
	bool exported;
	struct definition *next;
};

static struct definition *variables, *functions;

// What local variables have hidden, newest first.
static struct definition *hidden;
static size_t hidden_count;

// Where a name's definition is, or where it would go.
static struct definition **place_of(struct definition **place, const char *name)
{
	while (*place && !equal((*place)->name, name))
		place = &(*place)->next;
	return place;
}

static struct definition *declare(struct definition **table, const char *name)
{
	struct definition **place = place_of(table, name);

	if (!*place) {
		*place = allocate(sizeof(**place));
		(*place)->name = strdup(name);
	}
	return *place;
}

static void define(struct definition **table, const char *name, const char *value)
{
	struct definition *definition = declare(table, name);
	char *old = definition->value;

	definition->value = value ? strdup(value) : NULL;
	free(old);
}

static const char *look_up(struct definition **table, const char *name)
{
	struct definition *definition = *place_of(table, name);

	return definition ? definition->value : NULL;
}

size_t name_length(const char *text)
{
	size_t length = 0;

	while (isalpha(text[length]) || text[length] == '_' || (length > 0 && isdigit(text[length])))
		length++;
	return length;
}

bool is_assignment(const char *word)
{
	return name_length(word) > 0 && word[name_length(word)] == '=';
}

const char *get_variable(const char *name)
{
	return look_up(&variables, name);
}

void set_variable(const char *name, const char *value)
{
	define(&variables, name, value);
	if (equal(name, "OPTIND"))
		restart_getopts();
}

void set_number(const char *name, long value)
{
	char *text = formatted("%ld", value);

	set_variable(name, text);
	free(text);
}

void export_variable(const char *name)
{
	declare(&variables, name)->exported = true;
}

void unset_variable(const char *name)
{
	set_variable(name, NULL);
	declare(&variables, name)->exported = false;
}

// Takes NAME=VALUE.
void assign(const char *assignment, bool exported)
{
	size_t length = name_length(assignment);
	char *name = strndup(assignment, length);

	set_variable(name, assignment + length + 1);
	if (exported)
		export_variable(name);
	free(name);
}

char **exported_variables(void)
{
	static char *empty[] = { NULL };
	struct list environment = { 0 };

	for (struct definition *variable = variables; variable; variable = variable->next)
		if (variable->exported && variable->value)
			list_add(&environment, formatted("%s=%s", variable->name, variable->value));
	return environment.count > 0 ? environment.items : empty;
}

void define_function(const char *name, const char *body)
{
	define(&functions, name, body);
}

const char *find_function(const char *name)
{
	return look_up(&functions, name);
}

// A scope lasts for a function's call, or for one builtin that has assignments before it.
size_t open_scope(void)
{
	return hidden_count;
}

// Takes NAME or NAME=VALUE. The variable keeps its value for now, and gets it back when the scope closes.
void make_local(const char *word)
{
	char *name = strndup(word, name_length(word));
	struct definition *saved = allocate(sizeof(*saved)), *variable = declare(&variables, name);

	*saved = (struct definition){ name, variable->value ? strdup(variable->value) : NULL, variable->exported, hidden };
	hidden = saved;
	hidden_count++;
}

void close_scope(size_t scope)
{
	for (; hidden_count > scope; hidden_count--) {
		struct definition *saved = hidden;

		hidden = saved->next;
		set_variable(saved->name, saved->value);
		declare(&variables, saved->name)->exported = saved->exported;
		free(saved->name);
		free(saved->value);
		free(saved);
	}
}
