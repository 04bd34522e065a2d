// SPDX-License-Identifier: GPL-2.0-only
/*
 * Stubs for fewwire-try's access to the kernel. Every pin exists, and the file in the fuzzer's
 * input takes the place of debugfs.
 */

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "../../../fewwire-try/try.h"
#include "harness.h"

void pin_find(struct pin *pin, const char *text)
{
	const char *colon = strrchr(text, ':');

	*pin = (struct pin){ .label = "chip" };
	if (colon)
		pin->line.offset = parse_number("line", colon + 1, 0, 0xfffe);
	pinmux_find_owner(pin);
}

const char *pin_user(const struct pin *pin)
{
	return *pin->mux_owner ? pin->mux_owner : NULL;
}

int write_request(const char *path, const char *text)
{
	assert(!strchr(text, '\n') && !strstr(text, "  "));
	reached_device = true;

	return 0;
}

void load_try_module(void)
{
}

void finish_bus(const char *request, const struct alias *const *parts)
{
}

void try_list(const struct args *args)
{
}

void try_remove(const struct args *args)
{
}
