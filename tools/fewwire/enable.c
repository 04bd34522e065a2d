// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "enable" verb: adds a bus to the boot configuration, and starts it through "fewwire try".
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "overlays.h"

#define VALUE_CHARACTERS	DIGITS "abcdefghijklmnopqrstuvwxyzABCDEF"
#define MAX_LOG			65536
#define MAX_TRY_ARGUMENTS	(MAX_ROLES + 2 * MAX_OPTIONS + 5)

static void add_option(struct instance *wanted, const char *option)
{
	const char *equals = strchr(option, '=');
	const struct overlay *overlay = wanted->overlay;

	if (!overlay_has_option(overlay, option))
		errx(EXIT_USAGE, "%s has no option \"%s\"; choose among:%s", overlay->name, option,
		     overlay->options);
	if (equals &&
	    (!consists_of(equals + 1, VALUE_CHARACTERS) || strlen(equals) > NAME_SIZE / 2))
		errx(EXIT_USAGE, "%s: give a number or a word after the equals sign", option);
	if (wanted->option_count == MAX_OPTIONS)
		errx(EXIT_USAGE, "there are more than %u options; give each only once",
		     MAX_OPTIONS);

	if (!instance_has_option(wanted, option))
		wanted->options[wanted->option_count++] = option;
}

static size_t find_role(const struct overlay *overlay, const char *word, size_t len)
{
	const char *names = "";
	const struct role *role;

	for (role = overlay->roles; role->name; role++) {
		if ((strlen(role->name) == len && !strncmp(word, role->name, len)) ||
		    (strlen(role->parameter) == len && !strncmp(word, role->parameter, len)))
			return role - overlay->roles;
		names = format_text("%s %s", names, role->name);
	}

	errx(EXIT_USAGE, "%s has no pin or option called %.*s; its pins are:%s", overlay->name,
	     (int)len, word, *names ? names : " none");
}

/* Adds a [ROLE=]PIN argument. A pin without a role gets the first role that is still unused. */
static void add_pin(struct instance *wanted, const struct board *board, const char *word)
{
	const struct role *roles = wanted->overlay->roles;
	const char *equals = strchr(word, '=');
	char name[PIN_NAME_SIZE];
	size_t i = 0;

	if (equals)
		i = find_role(wanted->overlay, word, equals - word);
	while (!equals && roles[i].name &&
	       (*wanted->pins[i] || instance_has_option(wanted, roles[i].omitted_by)))
		i++;
	if (!roles[i].name || *wanted->pins[i] || (!equals && !roles[i].pi_default))
		errx(EXIT_USAGE, "%s is one pin too many; see fewwire enable --help", word);

	if (board)
		board->parse_pin(equals ? equals + 1 : word, name);
	else
		set_text(name, sizeof(name), "%s", equals ? equals + 1 : word);
	instance_set_pin(wanted, i, name);
}

static void apply_default_pins(struct instance *wanted, const struct board *board)
{
	const struct role *roles = wanted->overlay->roles;
	size_t i, other;

	for (i = 0; roles[i].name; i++) {
		if (instance_has_option(wanted, roles[i].omitted_by))
			*wanted->pins[i] = '\0';
		else if (!*wanted->pins[i] && board)
			instance_set_pin(wanted, i, board->default_pin(&roles[i]));

		for (other = 0; other < i; other++)
			if (*wanted->pins[i] && !strcmp(wanted->pins[i], wanted->pins[other]))
				errx(EXIT_USAGE, "%s and %s would both be on %s; name another pin",
				     roles[other].name, roles[i].name, wanted->pins[i]);
	}

	if (roles->name && !*instance_main_pin(wanted))
		errx(EXIT_USAGE, "the bus would have no pin; name one");
}

static void parse_request(struct instance *wanted, const struct board *board,
			  const struct args *args)
{
	const char *implied, *word;
	char *words;
	int i;

	*wanted = (struct instance){ .overlay = find_overlay(args->operands[0], &implied) };
	if (!wanted->overlay)
		errx(EXIT_USAGE, "\"%s\" is no type of bus; see fewwire enable --help",
		     args->operands[0]);

	if (implied)
		add_option(wanted, implied);
	for (i = 0; i < args->optc; i++) {
		if (args->optv[i].letter != 'o')
			continue;

		words = format_text("%s", args->optv[i].value);
		while ((word = strsep(&words, ",")))
			add_option(wanted, word);
	}

	for (i = 1; i < args->count; i++)
		if (overlay_has_option(wanted->overlay, args->operands[i]))
			add_option(wanted, args->operands[i]);
	for (i = 1; i < args->count; i++)
		if (!overlay_has_option(wanted->overlay, args->operands[i]))
			add_pin(wanted, board, args->operands[i]);
	apply_default_pins(wanted, board);

	if (instance_has_option(wanted, "w1") && instance_has_option(wanted, "ibutton"))
		errx(EXIT_USAGE, "the w1 core searches too seldom for ibutton; leave w1 out");
}

/*
 * Returns the configured instance that @wanted replaces, or NULL. Exits if any other instance uses
 * one of the pins.
 */
static const struct instance *find_replaced(const struct boot_config *config,
					    const struct instance *wanted)
{
	const struct instance *other, *replaced = NULL;
	size_t i;

	for (other = config->instances; other < config->instances + config->instance_count;
	     other++) {
		if (other->overlay == wanted->overlay &&
		    (!wanted->overlay->can_try ||
		     !strcmp(instance_main_pin(other), instance_main_pin(wanted)))) {
			if (!replaced || !other->section)
				replaced = other;
			continue;
		}

		for (i = 0; i < MAX_ROLES; i++)
			if (instance_has_pin(other, wanted->pins[i]))
				errx(EXIT_FAILURE,
				     "%s is taken by line %zu of %s; choose another pin, or run \"fewwire disable %s %s\"",
				     config->board->describe_pin(wanted->pins[i]),
				     other->first_line + 1, config->path, other->overlay->name,
				     wanted->pins[i]);
	}

	return replaced;
}

/*
 * Checks that the pins are free, if this is the @running_board, and comments out any w1-gpio
 * overlay on them. Returns the reason why the bus cannot start before the next boot, or NULL if it
 * can.
 */
static const char *check_pins(struct boot_config *config, const struct instance *wanted,
			      bool running_board)
{
	const char *why_deferred = NULL, *name;
	const struct active_bus *bus;
	struct bus_list list = { };
	bool had_w1_gpio;
	struct pin pin;
	size_t i;

	if (running_board)
		find_buses(&list);
	for (i = 0; i < MAX_ROLES; i++) {
		name = wanted->pins[i];
		had_w1_gpio = *name && config->board && config->board->disable_conflicting &&
			  config->board->disable_conflicting(config, name);
		if (!*name || !running_board)
			continue;

		if (!config->board) {
			pin_find(&pin, name);
		} else if (!pin_lookup(&pin, name)) {
			why_deferred = format_text("The kernel knows no line called %s", name);
			continue;
		}

		bus = find_pin_owner(&list, &pin);
		if (bus && bus->type == wanted->overlay->type)
			why_deferred = format_text("%s runs there already, and keeps its settings",
						   bus->name);
		else if (pin_user(&pin) && (had_w1_gpio || !wanted->overlay->can_try))
			why_deferred = format_text("For now the pin is in use by %s",
						   describe_pin_user(&pin));
		else if (pin_user(&pin))
			errx(EXIT_FAILURE, "%s is in use by %s; choose another pin, or free it",
			     config->board ? config->board->describe_pin(name) : name,
			     describe_pin_user(&pin));
	}

	if (!why_deferred && !wanted->overlay->can_try)
		why_deferred = "This overlay cannot be applied while the board runs";

	return why_deferred;
}

/* Returns true for an option about a pin. "fewwire try" takes it as a pin flag, or not at all. */
static bool is_pin_option(const struct overlay *overlay, const char *option)
{
	const struct role *role;

	for (role = overlay->roles; role->name; role++) {
		if (role->inverted_by && !strcmp(option, role->inverted_by))
			return true;
		if (role->omitted_by && !strcmp(option, role->omitted_by))
			return true;
		if (!strcmp(option, role->name))
			return true;
	}

	return false;
}

static void start_bus(const struct instance *wanted)
{
	const char *argv[MAX_TRY_ARGUMENTS] = { "fewwire try", wanted->overlay->name };
	const struct role *roles = wanted->overlay->roles;
	size_t count = 2, i;
	int status, log;

	for (i = 0; roles[i].name; i++) {
		const char *word = wanted->pins[i];

		if (!*wanted->pins[i] || !strcmp(roles[i].name, "alert"))
			continue;

		if (strcmp(roles[i].name, "data"))
			word = format_text("%s=%s", roles[i].name, word);
		if (instance_has_option(wanted, roles[i].inverted_by))
			word = format_text("%s,invert", word);
		argv[count++] = word;
		if (!strcmp(roles[i].name, "rs485-de"))
			argv[count++] = "-ors485";
	}
	for (i = 0; i < wanted->option_count; i++)
		if (!is_pin_option(wanted->overlay, wanted->options[i]))
			argv[count++] = format_text("-o%s", wanted->options[i]);

	/* Capture the output, with the kernel's messages, and show it only after a failure. */
	log = memfd_create("log", MFD_CLOEXEC);
	status = run_in_child(try_main, (char **)argv, log, log < 0 ? STDERR_FILENO : log);
	if (!status)
		return;

	if (log >= 0)
		fputs(load_file(format_text("/proc/self/fd/%d", log), MAX_LOG, &count), stderr);
	errx(status,
	     "the boot configuration is unchanged; mend the above and run this again, or add --next-boot");
}

/* Returns the running bus on the main pin of @wanted, or NULL. */
static const struct active_bus *running_bus(const struct instance *wanted)
{
	struct bus_list list;
	struct pin pin;

	if (!*instance_main_pin(wanted) || !pin_lookup(&pin, instance_main_pin(wanted)))
		return NULL;

	find_buses(&list);

	return find_pin_owner(&list, &pin);
}

static void print_wire(const char *pin, const char *wiring, bool json)
{
	if (!json) {
		printf("  %-17s %s\n", pin, wiring);
		return;
	}

	json_object(NULL);
	json_string("pin", pin);
	json_string("to", wiring);
	json_end();
}

static void print_wiring(const struct board *board, const struct instance *wanted, bool json)
{
	const struct role *roles = wanted->overlay->roles;
	size_t i;

	if (json)
		json_array("wiring");
	else
		puts("\nWiring:");

	for (i = 0; roles[i].name; i++)
		if (*wanted->pins[i])
			print_wire(board ? board->describe_pin(wanted->pins[i]) : wanted->pins[i],
				   roles[i].wiring, json);
	if (board) {
		print_wire(board->supply, "the supply, 3.3 V; no pin takes 5 V", json);
		print_wire(board->ground, "ground", json);
	}

	if (json)
		json_end();
}

static void print_outcome(const struct boot_config *config, const struct instance *wanted,
			  const char *backup, const struct active_bus *bus, const char *remark,
			  bool json)
{
	if (json)
		json_object(NULL);
	if (config->board)
		config_print_change(config, json);
	if (backup && !json)
		printf("The old file is %s.\n", backup);
	print_wiring(config->board, wanted, json);

	if (json) {
		json_string("backup", backup);
		json_string("bus", bus ? bus->name : NULL);
		json_string("text", remark);
		json_end();
	} else {
		printf("\n%s\n", remark);
	}
}

static void enable(const struct args *args)
{
	bool dry_run = args->option['n'], now = !args->option['b'];
	const char *why_deferred, *remark, *backup = NULL;
	const struct active_bus *bus = NULL;
	const struct instance *replaced;
	struct boot_config config;
	struct instance wanted;

	if (!config_load(&config, args->option['c'], !dry_run) && !now)
		errx(EXIT_FAILURE,
		     "this machine has neither config.txt nor uEnv.txt; name one with --config");
	parse_request(&wanted, config.board, args);

	if (config.board) {
		replaced = find_replaced(&config, &wanted);
		config.board->add(&config, &wanted, replaced);
	}
	why_deferred = check_pins(&config, &wanted, now);

	if (config.board && !dry_run)
		config.board->install_overlay(&config, &wanted);
	if (now && !why_deferred && !dry_run)
		start_bus(&wanted);
	if (config.board && !dry_run)
		backup = config_save(&config);
	if (now)
		bus = running_bus(&wanted);

	if (dry_run)
		remark = "Nothing was changed, as this is a dry run.";
	else if (!now)
		remark = "The bus starts at the next boot.";
	else if (why_deferred)
		remark = format_text("%s%s", why_deferred,
				     backup ? ". Reboot to apply the change." : ".");
	else
		remark = format_text("%s is running. Look at it with \"fewwire status\".",
				     bus ? bus->name : "The bus");
	print_outcome(&config, &wanted, backup, bus, remark, args->option['j']);

	fflush(stdout);
	if (!config.board)
		warnx("there is no config.txt or uEnv.txt, so the bus lasts only until a restart");
}

static const struct option options[] = {
	{ "option", required_argument, NULL, 'o' },
	{ "config", required_argument, NULL, 'c' },
	{ "next-boot", no_argument, NULL, 'b' },
	{ "dry-run", no_argument, NULL, 'n' },
	JSON_OPTION, HELP_OPTION, { }
};

const struct verb enable_verb = {
	.name = "enable",
	.syntax = "[OPTION]... TYPE [[ROLE=]PIN]...",
	.options = ":hjo:c:bn",
	.min_operands = 1,
	.max_operands = INT_MAX,
	.run = enable,
	.long_options = options,
	.help =
	"Starts a bus, adds its overlay to config.txt or uEnv.txt, and prints the wiring.\n"
	"PIN is a GPIO's number on a Pi, and such as P9_12 on a BeagleBone. Pins that are left\n"
	"out take their defaults. Each TYPE has these ROLEs, and only those in brackets need naming:\n"
	"\n"
	"  onewire, w1     data [strong-pullup]\n"
	"  ibutton         data: 1-Wire that is searched every 30 ms, for a reader\n"
	"  unio            data\n"
	"  spi, microwire  sck mosi miso cs\n"
	"  spi-target      sck mosi miso cs: a device on another host's bus\n"
	"  smbus, i2c      scl sda [alert] [smbsus]\n"
	"  can             rx tx [standby]\n"
	"  serial          tx rx [rts] [cts] [dtr] [dsr] [dcd] [rng] [rs485-de]\n"
	"  iebus           rx tx\n"
	"  upd72042        cd reset irq\n"
	"  smbus-arp       none: it uses the board's own I2C\n"
	"  smbus-ara       the same\n"
	"  ds2482          none: a 1-Wire bridge on the board's own I2C\n"
	"\n"
	"  -o, --option LIST  the overlay's other parameters, as in -o 93c66,x8\n"
	"  -b, --next-boot    change only the file\n"
	"  -c, --config FILE  this config.txt or uEnv.txt, and not the board's own\n"
	"  -n, --dry-run      only show what would be done\n"
	"  -j, --json         print JSON\n"
};
