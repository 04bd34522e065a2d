// SPDX-License-Identifier: GPL-2.0-only
/*
 * Picks the verb from a command line, collects its options and runs it.
 */

#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../include/linux/fewwire-version.h"
#include "common.h"

/* The command as the user typed it, up to the verb. */
static const char *program_name;

void print_version(void)
{
	puts("fewwire " FEWWIRE_VERSION);
}

/* Exits if this or any earlier write to @file has failed. */
void flush_file(FILE *file, const char *name)
{
	if (fflush(file) || ferror(file))
		err(EXIT_FAILURE, "%s", name);
}

void flush_stdout(void)
{
	flush_file(stdout, "standard output");
}

static void print_help(const struct program *program, FILE *to)
{
	const struct verb *verb;

	/* A verb that has its own help text shows its syntax there instead. */
	for (verb = program->verbs; verb->name && !verb->help; verb++)
		fprintf(to, "%-6s %s %s %s\n", verb == program->verbs ? "Usage:" : "",
			program_name, verb->name, verb->syntax);
	fputs(program->help, to);
}

__attribute__((noreturn))
static void usage_error(const struct verb *verb)
{
	errx(EXIT_USAGE, "usage: %s %s %s", program_name, verb->name, verb->syntax);
}

static void add_option(struct args *args, int letter, const char *value)
{
	args->option[letter] = value;
	args->optv = reallocarray(args->optv, args->optc + 1, sizeof(*args->optv));
	if (!args->optv)
		err(EXIT_FAILURE, "options");
	args->optv[args->optc++] = (struct parsed_option){ .letter = letter, .value = value };
}

static void run_verb(const struct program *program, const struct verb *verb, int argc, char **argv)
{
	static const struct option only_help[] = { { "help", no_argument, NULL, 'h' }, { } };
	const struct option *long_options = verb->long_options ?: only_help;
	struct args args = { .verb = verb->name };
	int option;

	while ((option = getopt_long(argc, argv, verb->options, long_options, NULL)) != -1) {
		switch (option) {
		case 'h':
			if (verb->help)
				printf("Usage: %s %s %s\n\n%s", program_name, verb->name,
				       verb->syntax, verb->help);
			else
				print_help(program, stdout);
			return;
		case ':':
			warnx("-%c needs a value", optopt);
			usage_error(verb);
		case '?':
			if (optopt)
				warnx("%s has no option -%c", verb->name, optopt);
			else
				warnx("%s has no option %s", verb->name, argv[optind - 1]);
			usage_error(verb);
		default:
			add_option(&args, option,
				   strchr(verb->options, option)[1] == ':' ? optarg : "");
		}
	}

	args.operands = argv + optind;
	args.count = argc - optind;
	if (args.count < verb->min_operands || args.count > verb->max_operands)
		usage_error(verb);

	verb->run(&args);
	free(args.optv);
}

/* Runs the verb in @argv[1], or handles --help or --version. Returns the exit status. */
int run_program(const struct program *program, const char *name, int argc, char **argv)
{
	const struct verb *verb = program->verbs;

	program_name = name;
	if (argc < 2) {
		print_help(program, stderr);
		return EXIT_USAGE;
	}

	while (verb->name && strcmp(verb->name, argv[1]))
		verb++;

	if (verb->name)
		run_verb(program, verb, argc - 1, argv + 1);
	else if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h"))
		print_help(program, stdout);
	else if (!strcmp(argv[1], "--version"))
		print_version();
	else
		errx(EXIT_USAGE, "\"%s\" is not a verb; see %s --help", argv[1], name);

	flush_stdout();

	return EXIT_SUCCESS;
}
