// What follows a dollar sign: a variable, an argument, or one of the shell's own values.
#include "sh.h"

size_t parameter_length(const char *text)
{
	return *text && strchr("?$#!@*0123456789", *text) ? 1 : name_length(text);
}

static char *joined_arguments(void)
{
	struct buffer text = { 0 };

	for (size_t i = 0; i < shell.arguments.count; i++)
		buffer_printf(&text, "%s%s", i > 0 ? " " : "", shell.arguments.items[i]);
	return text.data;
}

// For the caller to free. NULL if it is not set.
char *parameter_value(const char *name)
{
	const char *value = get_variable(name);
	long index;

	if (equal(name, "?"))
		return formatted("%d", shell.status);
	if (equal(name, "$"))
		return formatted("%d", shell.pid);
	if (equal(name, "#"))
		return formatted("%zu", shell.arguments.count);
	if (equal(name, "!"))
		return shell.last_background ? formatted("%d", shell.last_background) : NULL;
	if (equal(name, "@") || equal(name, "*"))
		return joined_arguments();
	if (parse_number(name, &index) && (size_t)index <= shell.arguments.count)
		value = index == 0 ? shell.name : shell.arguments.items[index - 1];
	return value ? strdup(value) : NULL;
}

// Takes #PATTERN, which removes the shortest prefix that matches, ##PATTERN for the longest, or % and %% for a suffix.
char *without_affix(const char *value, const char *operator)
{
	bool prefix = *operator == '#', longest = operator[1] == operator[0], found = false;
	char *pattern = expand_pattern(operator + 1 + longest);
	size_t length = strlen(value), removed = 0;

	for (size_t tried = 0; tried <= length && !found; tried++) {
		size_t size = longest ? length - tried : tried;
		char *affix = strndup(prefix ? value : value + length - size, size);

		if ((found = pattern_matches(pattern, affix)))
			removed = size;
		free(affix);
	}
	free(pattern);
	return strndup(prefix ? value + removed : value, length - removed);
}
