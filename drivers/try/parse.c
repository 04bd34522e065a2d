// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parse a request for a bus into GPIO lookups and properties. A request has the form "BUS
 * [ROLE=]CHIP:LINE[,FLAG]... OPTION[=VALUE]...".
 */

#define pr_fmt(fmt) "fewwire-try: " fmt

#include <linux/ctype.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "try.h"

#define TRY_PULLS	(GPIO_PULL_UP | GPIO_PULL_DOWN)

/* Log why a request is invalid, and evaluate to -EINVAL. */
#define try_invalid(...)	(pr_err(__VA_ARGS__), -EINVAL)

/*
 * The words of a request, indexed like the lines and the options of its struct try_type. An
 * entry is NULL if the request does not mention that line or option.
 */
struct try_args {
	char *pins[TRY_MAX_LINES];
	const char *values[TRY_MAX_OPTIONS];
};

/* Store a word of the form "[ROLE=]CHIP:LINE..." in @args, under the line that has this role. */
static int try_collect_pin(const struct try_type *type, struct try_args *args, char *word)
{
	const char *role = strchr(word, '=') ? strsep(&word, "=") : "";
	unsigned int i;

	for (i = 0; i < TRY_MAX_LINES && type->lines[i].role; i++) {
		if (strcmp(type->lines[i].role, role))
			continue;
		if (args->pins[i])
			return try_invalid("%s and %s are given for the same line\n",
					   args->pins[i], word);

		args->pins[i] = word;
		return 0;
	}

	if (!*role)
		return try_invalid("%s needs a role, as in %s=%s\n", word, type->lines->role, word);

	return try_invalid("%s has no line \"%s\"\n", type->name, role);
}

/* Store a word of the form "OPTION[=VALUE]" in @args. */
static int try_collect_option(const struct try_type *type, struct try_args *args, char *word)
{
	const char *name = strsep(&word, "=");
	unsigned int i;

	for (i = 0; i < TRY_MAX_OPTIONS && type->options[i].name; i++) {
		if (strcmp(type->options[i].name, name))
			continue;
		if (args->values[i])
			return try_invalid("%s is given twice\n", name);
		if (type->options[i].value == TRY_FLAG && word)
			return try_invalid("%s takes no value\n", name);
		if (type->options[i].value != TRY_FLAG && !(word && *word))
			return try_invalid("%s needs a value\n", name);

		args->values[i] = word ?: "";
		return 0;
	}

	return try_invalid("%s has no option \"%s\"\n", type->name, name);
}

/* Apply the comma-separated flags in @list, which may be NULL, to a line's default *@flags. */
static int try_parse_flags(unsigned long *flags, char *list)
{
	unsigned long bias = 0;
	bool invert = false;
	const char *flag;

	while (list) {
		flag = strsep(&list, ",");
		if (!strcmp(flag, "invert"))
			invert = true;
		else if (!strcmp(flag, "pull-up"))
			bias |= GPIO_PULL_UP;
		else if (!strcmp(flag, "pull-down"))
			bias |= GPIO_PULL_DOWN;
		else if (!strcmp(flag, "no-pull"))
			bias |= GPIO_PULL_DISABLE;
		else
			return try_invalid("\"%s\" is not invert, pull-up, pull-down or no-pull\n",
					   flag);
	}

	if (hweight_long(bias) > 1)
		return try_invalid("a line takes one of pull-up, pull-down and no-pull\n");
	if (invert && *flags & GPIO_OPEN_DRAIN)
		return try_invalid("an open-drain line cannot be inverted\n");

	/* The default pull is towards the idle level, so inverting a line reverses its pull. */
	if (invert) {
		*flags ^= GPIO_ACTIVE_LOW;
		if (*flags & TRY_PULLS)
			*flags ^= TRY_PULLS;
	}
	if (bias)
		*flags = (*flags & ~TRY_PULLS) | bias;

	return 0;
}

/* Parse "CHIP:LINE[,FLAG]...". Split at the last colon: a label may contain colons and commas. */
static int try_parse_pin(struct gpiod_lookup *lookup, const struct try_line *line, char *pin)
{
	char *rest = strrchr(pin, ':');
	const char *number;

	if (!rest || rest == pin)
		return try_invalid("\"%s\" is not CHIP:LINE\n", pin);

	*rest++ = '\0';
	number = strsep(&rest, ",");
	/* gpiolib takes the number U16_MAX to mean that the key is the name of a line. */
	if (kstrtou16(number, 10, &lookup->chip_hwnum) || lookup->chip_hwnum == U16_MAX)
		return try_invalid("\"%s\" is not the number of a line\n", number);

	lookup->key = pin;
	lookup->con_id = *line->role ? line->role : NULL;
	lookup->flags = line->flags;

	return try_parse_flags(&lookup->flags, rest);
}

/* Turn the pins in @args into GPIO lookups. Refuse a missing line, or a pin that is used twice. */
static int try_make_lookups(struct try_request *request, const struct try_args *args)
{
	struct gpiod_lookup *lookup = request->lookups, *other;
	const struct try_type *type = request->type;
	const struct try_line *line;
	unsigned int i;
	int ret;

	for (i = 0; i < TRY_MAX_LINES; i++) {
		line = &type->lines[i];
		if (!args->pins[i] && line->required)
			return try_invalid("%s needs %s%sCHIP:LINE\n", type->name, line->role,
					   *line->role ? "=" : "");
		if (!args->pins[i])
			continue;

		ret = try_parse_pin(lookup, line, args->pins[i]);
		if (ret)
			return ret;

		for (other = request->lookups; other < lookup; other++)
			if (other->chip_hwnum == lookup->chip_hwnum &&
			    !strcmp(other->key, lookup->key))
				return try_invalid("%s:%u is given twice\n", other->key,
						   other->chip_hwnum);
		lookup++;
	}

	return 0;
}

/* Fill in the property for an option. Numbers are hex after "0x", and otherwise always decimal. */
static int try_make_property(struct property_entry *entry, const struct try_option *option,
			     const char *value)
{
	u32 number;

	switch (option->value) {
	case TRY_FLAG:
		*entry = PROPERTY_ENTRY_BOOL(option->property);
		break;
	case TRY_NUMBER:
		if (kstrtou32(value, strncasecmp(value, "0x", 2) ? 10 : 16, &number))
			return try_invalid("%s: \"%s\" is not a number of 32 bits\n", option->name,
					   value);
		*entry = PROPERTY_ENTRY_U32(option->property, number);
		break;
	case TRY_STRING:
		*entry = PROPERTY_ENTRY_STRING(option->property, value);
		break;
	}

	return 0;
}

static int try_make_properties(struct try_request *request, const struct try_args *args)
{
	struct property_entry *device_entry = request->device_properties;
	struct property_entry *host_entry = request->properties;
	const struct try_option *option;
	const char *value;
	unsigned int i;
	int ret;

	if (request->type->flag)
		*host_entry++ = PROPERTY_ENTRY_BOOL(request->type->flag);

	for (i = 0; i < TRY_MAX_OPTIONS; i++) {
		option = &request->type->options[i];
		value = args->values[i] ?: option->default_value;
		if (!value)
			continue;

		if (option->for_device)
			ret = try_make_property(device_entry++, option, value);
		else
			ret = try_make_property(host_entry++, option, value);
		if (ret)
			return ret;
	}

	return 0;
}

/* Copy the request. Parts of it may be quoted in the log, so allow only printable ASCII. */
static int try_copy_text(struct try_request *request, const char *text, size_t len)
{
	size_t i;

	if (len && text[len - 1] == '\n')
		len--;
	if (len > TRY_MAX_TEXT)
		return try_invalid("a request may have %u characters\n", TRY_MAX_TEXT);
	for (i = 0; i < len; i++)
		if (!isascii(text[i]) || !isprint(text[i]))
			return try_invalid("a request is one line of printable ASCII\n");

	memcpy(request->text, text, len);
	memcpy(request->words, text, len);

	return 0;
}

/* Parse @text into @request, which must be zeroed. Return 0, or log why not and return -EINVAL. */
int try_parse(struct try_request *request, const char *text, size_t len)
{
	struct try_args args = { };
	char *rest, *word;
	int ret;

	ret = try_copy_text(request, text, len);
	if (ret)
		return ret;

	rest = skip_spaces(request->words);
	word = strsep(&rest, " ");
	request->type = try_type_find(word);
	if (!request->type)
		return try_invalid("\"%s\" is not a kind of bus\n", word);

	while (rest) {
		word = strsep(&rest, " ");
		/* Only a pin has a colon. Two spaces in a row give an empty word. */
		if (strchr(word, ':'))
			ret = try_collect_pin(request->type, &args, word);
		else if (*word)
			ret = try_collect_option(request->type, &args, word);
		if (ret)
			return ret;
	}

	ret = try_make_lookups(request, &args);
	if (ret)
		return ret;

	return try_make_properties(request, &args);
}
