// Recursive descent over this grammar:
//
//	list      = { and_or ( ";" | "&" | newline ) }
//	and_or    = pipeline { ( "&&" | "||" ) pipeline }
//	pipeline  = [ "!" ] command { "|" command }
//	command   = compound { redirection } | name "(" ")" command | "function" name command
//		  | { word | redirection }
#include "sh.h"

static struct node *parse_list(struct lexer *lexer, bool nested);
static struct node *parse_command(struct lexer *lexer);

static struct node *new_node(enum node_kind kind, struct node *first)
{
	struct node *node = allocate(sizeof(*node));

	node->kind = kind;
	node->first = first;
	return node;
}

void free_node(struct node *node)
{
	for (struct node *next; node; node = next) {
		while (node->redirections) {
			struct redirection *redirection = node->redirections;

			node->redirections = redirection->next;
			free(redirection->word);
			free(redirection->document);
			free(redirection);
		}
		free_node(node->first);
		free_node(node->second);
		free_node(node->third);
		list_free(&node->words);
		free(node->text);
		next = node->next;
		free(node);
	}
}

// A quoted keyword still has its quotes, and so is no keyword.
static bool next_is(struct lexer *lexer, const char *text)
{
	return peek(lexer) != TOKEN_END && equal(lexer->text, text);
}

static bool accept(struct lexer *lexer, const char *text)
{
	if (!next_is(lexer, text))
		return false;
	free(take(lexer));
	return true;
}

static void unexpected(struct lexer *lexer, const char *wanted)
{
	const char *found = peek(lexer) == TOKEN_END ? "end of file" : next_is(lexer, "\n") ? "newline" : lexer->text;
	char *problem = formatted("found %s, expected %s", found, wanted);

	syntax_error(lexer, problem);
	free(problem);
}

static void expect(struct lexer *lexer, const char *text)
{
	if (!accept(lexer, text))
		unexpected(lexer, text);
}

static char *expect_word(struct lexer *lexer)
{
	if (peek(lexer) == TOKEN_WORD)
		return take(lexer);
	unexpected(lexer, "a word");
	return strdup("");
}

static void skip_newlines(struct lexer *lexer)
{
	while (accept(lexer, "\n"))
		continue;
}

static size_t next_start(struct lexer *lexer)
{
	peek(lexer);
	return lexer->token_start;
}

static struct node *with_text(struct lexer *lexer, size_t start, struct node *node)
{
	free(node->text);
	node->text = strndup(lexer->input.data + start, lexer->previous_end > start ? lexer->previous_end - start : 0);
	return node;
}

static bool parse_redirection(struct lexer *lexer, struct node *node)
{
	if (peek(lexer) != TOKEN_OPERATOR || !strchr("<>", lexer->text[0]))
		return false;

	struct redirection *redirection = allocate(sizeof(*redirection)), **place = &node->redirections;
	bool reads = lexer->text[0] == '<';

	if (lexer->text[1] == '&')
		redirection->kind = REDIRECT_DUPLICATE;
	else if (lexer->text[1] == lexer->text[0])
		redirection->kind = reads ? REDIRECT_HERE : REDIRECT_APPEND;
	else
		redirection->kind = reads ? REDIRECT_READ : REDIRECT_WRITE;
	redirection->indented = equal(lexer->text, "<<-");
	redirection->fd = lexer->redirected_fd >= 0 ? lexer->redirected_fd : reads ? STDIN : STDOUT;
	free(take(lexer));
	redirection->word = expect_word(lexer);

	while (*place)
		place = &(*place)->next;
	*place = redirection;
	if (redirection->kind == REDIRECT_HERE) {
		for (place = &lexer->unread_documents; *place;)
			place = &(*place)->next_unread;
		*place = redirection;
	}
	return true;
}

static struct node *parse_list_until(struct lexer *lexer, const char *closer)
{
	struct node *list = parse_list(lexer, true);

	if (!list->first)
		unexpected(lexer, "a command");
	expect(lexer, closer);
	return list;
}

static struct node *parse_if(struct lexer *lexer)
{
	struct node *node = new_node(NODE_IF, parse_list_until(lexer, "then"));

	node->second = parse_list(lexer, true);
	if (accept(lexer, "elif"))
		node->third = parse_if(lexer);
	else if (accept(lexer, "else"))
		node->third = parse_list_until(lexer, "fi");
	else
		expect(lexer, "fi");
	return node;
}

static struct node *parse_loop(struct lexer *lexer, enum node_kind kind)
{
	struct node *node = new_node(kind, parse_list_until(lexer, "do"));

	node->second = parse_list_until(lexer, "done");
	return node;
}

static struct node *parse_for(struct lexer *lexer)
{
	struct node *node = new_node(NODE_FOR, NULL);

	list_add(&node->words, expect_word(lexer));
	skip_newlines(lexer);
	if (accept(lexer, "in")) {
		while (peek(lexer) == TOKEN_WORD)
			list_add(&node->words, take(lexer));
	} else {
		list_add(&node->words, strdup("\"$@\""));
	}
	accept(lexer, ";");
	skip_newlines(lexer);
	expect(lexer, "do");
	node->first = parse_list_until(lexer, "done");
	return node;
}

static struct node *parse_case(struct lexer *lexer)
{
	struct node *node = new_node(NODE_CASE, NULL), **place = &node->first;

	list_add(&node->words, expect_word(lexer));
	skip_newlines(lexer);
	expect(lexer, "in");
	do {
		skip_newlines(lexer);
		if (next_is(lexer, "esac"))
			break;

		struct node *arm = *place = new_node(NODE_LIST, NULL);

		accept(lexer, "(");
		do
			list_add(&arm->words, expect_word(lexer));
		while (accept(lexer, "|"));
		expect(lexer, ")");
		arm->first = parse_list(lexer, true);
		place = &arm->next;
	} while (accept(lexer, ";;"));
	expect(lexer, "esac");
	return node;
}

// Between [[ and ]], the shell's own operators are words of the condition.
static struct node *parse_condition(struct lexer *lexer)
{
	struct node *node = new_node(NODE_CONDITION, NULL);

	for (skip_newlines(lexer); peek(lexer) != TOKEN_END && !next_is(lexer, "]]"); skip_newlines(lexer)) {
		if (peek(lexer) == TOKEN_OPERATOR && lexer->redirected_fd >= 0)
			list_add(&node->words, formatted("%d", lexer->redirected_fd));
		list_add(&node->words, take(lexer));
	}
	if (node->words.count == 0)
		unexpected(lexer, "a condition");
	expect(lexer, "]]");
	return node;
}

static struct node *parse_function(struct lexer *lexer)
{
	struct node *node = new_node(NODE_FUNCTION, NULL);

	list_add(&node->words, expect_word(lexer));
	if (accept(lexer, "("))
		expect(lexer, ")");
	skip_newlines(lexer);
	node->first = parse_command(lexer);
	return node;
}

static struct node *parse_compound(struct lexer *lexer)
{
	char *expression = next_is(lexer, "(") ? take_arithmetic(lexer) : NULL;

	if (expression) {
		struct node *node = new_node(NODE_ARITHMETIC, NULL);

		list_add(&node->words, expression);
		return node;
	}
	if (accept(lexer, "[["))
		return parse_condition(lexer);
	if (accept(lexer, "function"))
		return parse_function(lexer);
	if (accept(lexer, "("))
		return new_node(NODE_SUBSHELL, parse_list_until(lexer, ")"));
	if (accept(lexer, "{"))
		return parse_list_until(lexer, "}");
	if (accept(lexer, "if"))
		return parse_if(lexer);
	if (accept(lexer, "while"))
		return parse_loop(lexer, NODE_WHILE);
	if (accept(lexer, "until"))
		return parse_loop(lexer, NODE_UNTIL);
	if (accept(lexer, "for"))
		return parse_for(lexer);
	return accept(lexer, "case") ? parse_case(lexer) : NULL;
}

static bool ends_list(struct lexer *lexer)
{
	static const char *const closers[] = { ")", "}", ";;", "then", "elif", "else", "fi", "do", "done", "esac" };

	for (size_t i = 0; i < LENGTH(closers); i++)
		if (next_is(lexer, closers[i]))
			return true;
	return peek(lexer) == TOKEN_END;
}

static struct node *parse_simple(struct lexer *lexer)
{
	struct node *node = new_node(NODE_SIMPLE, NULL);

	do
		while (peek(lexer) == TOKEN_WORD)
			list_add(&node->words, take(lexer));
	while (parse_redirection(lexer, node));

	if (node->words.count == 0 && !node->redirections) {
		unexpected(lexer, "a command");
	} else if (node->words.count == 1 && !node->redirections && accept(lexer, "(")) {
		expect(lexer, ")");
		skip_newlines(lexer);
		node->kind = NODE_FUNCTION;
		node->first = parse_command(lexer);
	}
	return node;
}

static struct node *parse_command(struct lexer *lexer)
{
	size_t start = next_start(lexer);
	struct node *node = parse_compound(lexer);

	if (!node)
		node = parse_simple(lexer);
	while (parse_redirection(lexer, node))
		continue;
	return with_text(lexer, start, node);
}

static struct node *parse_pipeline(struct lexer *lexer)
{
	if (accept(lexer, "!"))
		return new_node(NODE_NOT, parse_pipeline(lexer));

	size_t start = next_start(lexer);
	struct node *first = parse_command(lexer);

	for (struct node *stage = first; accept(lexer, "|"); stage = stage->next) {
		skip_newlines(lexer);
		stage->next = parse_command(lexer);
	}
	return first->next ? with_text(lexer, start, new_node(NODE_PIPELINE, first)) : first;
}

static struct node *parse_and_or(struct lexer *lexer)
{
	size_t start = next_start(lexer);
	struct node *node = parse_pipeline(lexer);

	while (next_is(lexer, "&&") || next_is(lexer, "||")) {
		node = new_node(next_is(lexer, "&&") ? NODE_AND : NODE_OR, node);
		free(take(lexer));
		skip_newlines(lexer);
		node->second = parse_pipeline(lexer);
	}
	return with_text(lexer, start, node);
}

// A nested list goes on over newlines. The outermost stops at the first, so that what has been typed can run.
static struct node *parse_list(struct lexer *lexer, bool nested)
{
	struct node *list = new_node(NODE_LIST, NULL);

	for (struct node **place = &list->first;; place = &(*place)->next) {
		if (nested)
			skip_newlines(lexer);
		if (ends_list(lexer) || next_is(lexer, "\n"))
			return list;
		*place = parse_and_or(lexer);
		if (accept(lexer, "&"))
			*place = new_node(NODE_BACKGROUND, *place);
		else if (!accept(lexer, ";") && !next_is(lexer, "\n"))
			return list;
	}
}

// Returns NULL at the end of the input. The result means nothing if lexer->failed is set.
struct node *parse_line(struct lexer *lexer)
{
	start_line(lexer);
	if (peek(lexer) == TOKEN_END && !lexer->failed)
		return NULL;

	struct node *list = parse_list(lexer, false);

	if (peek(lexer) != TOKEN_END && !accept(lexer, "\n"))
		unexpected(lexer, "the end of the line");
	return list;
}
