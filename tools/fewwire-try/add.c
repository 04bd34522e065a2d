// SPDX-License-Identifier: GPL-2.0-only
/*
 * Creates a bus. The pins are resolved here, and the module validates the rest of the request.
 */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "try.h"

#define MAX_PARTS	2

struct request {
	const char *bus;
	/* The rest of the request: the pins and the options. */
	FILE *words;
	/* UNI/O chips, which are added after the bus has been created. */
	const struct alias *parts[MAX_PARTS + 1];
	unsigned int part_count;
};

/*
 * Exits unless the chip's label identifies the pin. The module looks a GPIO chip up by label, and
 * would take the first of several with the same label. pin_find() exits in that case.
 */
static void check_label(const struct pin *pin)
{
	char text[2 * GPIO_MAX_NAME_SIZE];
	struct pin same;

	if (strpbrk(pin->label, " ="))
		errx(EXIT_FAILURE, "the label \"%s\" cannot be passed on; use an overlay",
		     pin->label);

	snprintf(text, sizeof(text), "%s:%u", pin->label, pin->line.offset);
	pin_find(&same, text);
}

/* Appends @word, which is [ROLE=]PIN[,FLAG]..., to the request, with PIN as LABEL:LINE. */
static void put_pin(FILE *request, const char *word)
{
	const char *equals = strchr(word, '='), *start = equals ? equals + 1 : word;
	const char *flags = strchrnul(strrchr(start, ':') ?: start, ',');
	char *text = strndup(start, flags - start);
	struct pin pin;

	if (!text)
		err(EXIT_FAILURE, "%s", word);

	pin_find(&pin, text);
	if (pin_user(&pin))
		errx(EXIT_FAILURE, "%s is in use by \"%s\"; free it, or choose another pin", text,
		     pin_user(&pin));
	check_label(&pin);

	fprintf(request, " %.*s%s:%u%s", (int)(start - word), word, pin.label, pin.line.offset,
		flags);
	free(text);
}

/* Returns @word, or exits if it is empty or has a character that the module would misparse. */
static const char *check_word(const char *word, const char *forbidden)
{
	if (!*word || strpbrk(word, forbidden))
		errx(EXIT_USAGE, "\"%s\" is not one pin, or one option after -o", word);

	return word;
}

/* Applies @word to the request if it is an alias. Returns false if it is not. */
static bool apply_alias(struct request *request, const char *verb, const char *word)
{
	const struct alias *alias = find_alias(verb, word);

	if (!alias)
		return false;

	if (alias->option) {
		fprintf(request->words, " %s", alias->option);
	} else if (alias->other_bus) {
		request->bus = alias->other_bus;
	} else if (request->part_count == MAX_PARTS ||
		   (*request->parts && !strcmp(request->parts[0]->address, alias->address))) {
		errx(EXIT_USAGE, "%s has the same address as another part", word);
	} else {
		request->parts[request->part_count++] = alias;
	}

	return true;
}

/* Commas separate options, as in an overlay's line. */
static void put_options(struct request *request, const char *verb, const char *text)
{
	char *copy = strdup(text), *rest = copy, *word;

	if (!copy)
		err(EXIT_FAILURE, "%s", text);

	while ((word = strsep(&rest, ",")))
		if (!apply_alias(request, verb, check_word(word, "\n :")))
			fprintf(request->words, " %s", word);
	free(copy);
}

void try_add(const struct args *args)
{
	struct request request = { .bus = args->verb };
	char *words, *text;
	int i, error;
	size_t len;

	request.words = open_memstream(&words, &len);
	if (!request.words)
		err(EXIT_FAILURE, "request");

	for (i = 0; i < args->count; i++)
		if (!apply_alias(&request, args->verb, args->operands[i]))
			put_pin(request.words, check_word(args->operands[i], "\n "));
	for (i = 0; i < args->optc; i++)
		put_options(&request, args->verb, args->optv[i].value);
	if (fclose(request.words) || asprintf(&text, "%s%s", request.bus, words) < 0)
		err(EXIT_FAILURE, "request");

	load_try_module();
	error = write_request(TRY_ROOT "/new_bus", text);
	if (error)
		errx(error == EINVAL ? EXIT_USAGE : EXIT_FAILURE, "no bus was made (%s)",
		     strerror(error));

	finish_bus(text, request.parts);
	free(words);
	free(text);
}
