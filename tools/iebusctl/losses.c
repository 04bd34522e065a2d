// SPDX-License-Identifier: GPL-2.0-only
/*
 * Polls the adapter's sysfs counters for frames that were lost without producing a record.
 */

#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "iebusctl.h"

static const struct counter {
	const char *name;
	const char *meaning;
	enum loss kind;
} counters[LOSS_COUNTERS] = {
	{ "missed_frames", "this machine was late; see max_irq_off_us", LOSS_LOST },
	{ "overruns", "the controller had no room", LOSS_LOST },
	{ "parity_errors", "wrong parity", LOSS_DAMAGED },
	{ "timing_errors", "a pulse that is no bit; check the mode, and for noise", LOSS_DAMAGED },
	{ "cut_frames", "cut short", LOSS_DAMAGED },
	{ "abandoned_messages", "a message lacks a frame", LOSS_INCOMPLETE },
};

static const char *const kinds[LOSS_KINDS] = { "lost", "damaged", "incomplete" };

/* Returns @last if the counter cannot be read, for example after the adapter was removed. */
static unsigned long read_counter(int fd, unsigned long last)
{
	char text[32] = "";

	return pread(fd, text, sizeof(text) - 1, 0) > 0 ? strtoul(text, NULL, 10) : last;
}

void losses_open(struct losses *losses, const struct adapter *adapter)
{
	char path[PATH_MAX];
	size_t i;

	*losses = (struct losses){ };
	for (i = 0; i < LOSS_COUNTERS; i++) {
		snprintf(path, sizeof(path), STATISTICS "/%s", adapter->bus.number,
			 counters[i].name);
		losses->fds[i] = open(path, O_RDONLY);
		if (losses->fds[i] < 0 && !i)
			warn("some losses will go unreported: %s", path);
		losses->values[i] = read_counter(losses->fds[i], 0);
	}
}

/* Prints a warning for each counter that has risen since the last call. */
void losses_report(struct losses *losses)
{
	unsigned long count;
	size_t i;

	for (i = 0; i < LOSS_COUNTERS; i++) {
		count = read_counter(losses->fds[i], losses->values[i]) - losses->values[i];
		if (!count)
			continue;

		warnx("%lu %s: %s", count, kinds[counters[i].kind], counters[i].meaning);
		losses->values[i] += count;
		losses->totals[counters[i].kind] += count;
	}
}
