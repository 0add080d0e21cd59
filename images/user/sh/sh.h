// A small POSIX shell, with a little of the Korn shell. Text goes through the lexer and the parser to become a tree of
// commands. Words keep their quotes in the tree, and are expanded each time that their command runs.
#pragma once

#include "libc.h"

enum { STATUS_MISUSE = 2, STATUS_CANNOT_EXECUTE = 126, STATUS_NOT_FOUND = 127, STATUS_SIGNALLED = 128 };

enum node_kind {
	NODE_SIMPLE,	 // words
	NODE_PIPELINE,	 // first, and those that follow it through `next`
	NODE_LIST,	 // first, and those that follow it through `next`
	NODE_AND,	 // first && second
	NODE_OR,	 // first || second
	NODE_NOT,	 // ! first
	NODE_BACKGROUND, // first &
	NODE_SUBSHELL,	 // ( first )
	NODE_IF,	 // if first; then second; else third; fi
	NODE_WHILE,	 // while first; do second; done
	NODE_UNTIL,	 // until first; do second; done
	NODE_FOR,	 // for words[0] in words[1...]; do first; done
	NODE_CASE,	 // case words[0] in first... esac, where each arm is: words) first ;;
	NODE_FUNCTION,	 // words[0]() first
	NODE_ARITHMETIC, // (( words[0] ))
	NODE_CONDITION,	 // [[ words ]]
};

enum redirection_kind { REDIRECT_READ, REDIRECT_WRITE, REDIRECT_APPEND, REDIRECT_DUPLICATE, REDIRECT_HERE };

struct redirection {
	enum redirection_kind kind;
	int fd;
	char *word;
	char *document; // of a here-document, whose `word` ends it
	bool indented;	// <<-: the tabs at the start of its lines are left out
	struct redirection *next, *next_unread;
};

struct node {
	enum node_kind kind;
	struct list words;
	struct redirection *redirections;
	struct node *first, *second, *third, *next;
	char *text; // as it was typed
};

// lexer.c
enum token { TOKEN_END, TOKEN_WORD, TOKEN_OPERATOR };

struct lexer {
	struct buffer input;
	int fd; // where more input comes from, or -1
	bool prompts, failed;
	size_t position;

	// The next token is scanned only when it is asked for, since that may mean waiting for a line.
	bool scanned;
	enum token token;
	char *text;
	int redirected_fd; // the digit before a redirection, or -1
	size_t token_start, previous_end;

	struct redirection *unread_documents;
};

size_t construct_length(const char *text);
enum token peek(struct lexer *lexer);
char *take(struct lexer *lexer);
char *take_arithmetic(struct lexer *lexer);
void syntax_error(struct lexer *lexer, const char *problem);
void start_line(struct lexer *lexer);

// editor.c
bool edit_line(int fd, const char *prompt, struct buffer *input);
int builtin_history(char **argv);

// parser.c
struct node *parse_line(struct lexer *lexer);
void free_node(struct node *node);

// variables.c
size_t name_length(const char *text);
bool is_assignment(const char *word);
const char *get_variable(const char *name);
void set_variable(const char *name, const char *value);
void set_number(const char *name, long value);
void assign(const char *assignment, bool exported);
void export_variable(const char *name);
void unset_variable(const char *name);
char **exported_variables(void);
void define_function(const char *name, const char *body);
const char *find_function(const char *name);
size_t open_scope(void);
void make_local(const char *name);
void close_scope(size_t scope);

// expand.c
const char *field_separators(void);
void expand_fields(const char *word, struct list *fields);
char *expand_text(const char *word);
char *expand_pattern(const char *word);
char *expand_document(const char *document);

// arithmetic.c
long evaluate(const char *expression);

// parameters.c
size_t parameter_length(const char *text);
char *parameter_value(const char *name);
char *without_affix(const char *value, const char *operator);

// conditional.c
int run_conditional(const struct node *node);

// glob.c
bool pattern_matches(const char *pattern, const char *text);
void glob(const char *pattern, struct list *paths);
char *unescaped(const char *pattern);

// redirect.c
enum { REDIRECTABLE = 10 };

struct saved_descriptors {
	bool changed[REDIRECTABLE];
	int copies[REDIRECTABLE];
};

bool redirect(const struct redirection *redirections, struct saved_descriptors *saved);
void restore_descriptors(const struct saved_descriptors *saved);

// jobs.c
struct job;
void start_job_control(void);
void leave_interactive_mode(void);
signal_handler untrapped_handler(int number);
struct job *new_job(const char *text, bool background);
int fork_into(struct job *job);
int run_job(struct job *job);
void report_finished_jobs(void);
int job_target(const char *specifier);
int builtin_jobs(char **argv);
int builtin_wait(char **argv);
int builtin_resume(char **argv);

// traps.c
int builtin_trap(char **argv);
bool has_traps(void);
void forget_traps(void);
void run_pending_traps(void);
_Noreturn void leave(int status); // exit(), after the trap for it

// getopts.c
int builtin_getopts(char **argv);
void restart_getopts(void);

// builtins.c
typedef int (*builtin)(char **argv);
builtin find_builtin(const char *name);

// simple.c
_Noreturn void execute(char **argv);
int run_simple(const struct node *node, bool last);

// run.c
int run(const struct node *node, bool last);
int run_input(struct lexer *lexer, bool last);
int run_text(const char *text, bool last);
char *output_of(const char *command);

// main.c
enum unwinding { RUNNING, BREAKING, CONTINUING, RETURNING, ABANDONING };

extern struct shell {
	bool interactive, runs_file;
	bool exit_on_error, tracing; // set -e, set -x
	bool needs_values, no_globs; // set -u, set -f
	int conditions;		     // how many tests, as of `if`, the running command is part of
	int loops, calls;	     // how many loops it is in, and how many functions
	int status, pid, last_background;
	int substitution_status;
	const char *name;
	struct list arguments;
	volatile enum unwinding unwinding; // why commands are being skipped
	long loops_to_leave;
} shell;

PRINTS(1) void abandon(const char *format, ...);
void set_arguments(char **argv);
bool set_options(const char *word);
char *read_script(const char *path);
