// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "send" verb: sends each line of a script, using the line's master address.
 */

#include <err.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "iebusctl.h"

struct sender {
	struct adapter adapter;
	struct script script;
	unsigned int retries;
	bool timed;
	struct schedule schedule;
	/* The addresses that we have claimed, oldest first. */
	__u32 claims[IEBUS_MAX_OWN];
	unsigned int claim_count;
	/* The number of messages still to be sent, indexed by master address. */
	unsigned long long unsent[IEBUS_MAX_ADDRESS + 1];
};

static void release(struct sender *sender, unsigned int index)
{
	__u32 *claims = &sender->claims[index];

	adapter_ioctl(&sender->adapter, IEBUS_IOC_RELEASE, claims);
	sender->claim_count--;
	memmove(claims, claims + 1, (sender->claim_count - index) * sizeof(*claims));
}

/* Claims @master, releasing our oldest claims while the adapter has no room for it. */
static int claim(struct sender *sender, __u32 master)
{
	unsigned int i;
	int ret;

	for (i = 0; i < sender->claim_count; i++)
		if (sender->claims[i] == master)
			return 0;

	for (;;) {
		ret = adapter_ioctl(&sender->adapter, IEBUS_IOC_CLAIM, &master);
		if (ret != -ENOSPC || !sender->claim_count)
			break;
		release(sender, 0);
	}
	if (!ret)
		sender->claims[sender->claim_count++] = master;

	return ret;
}

/*
 * Claims @master, and releases the addresses that have nothing more to send, because the adapter
 * acknowledges frames for every claimed address. The new claim comes first, since an adapter with
 * no address stops listening to the bus.
 */
static int switch_master(struct sender *sender, __u16 master)
{
	int ret = claim(sender, master);
	unsigned int i;

	for (i = sender->claim_count; i--;)
		if (!sender->unsent[sender->claims[i]])
			release(sender, i);
	sender->unsent[master]--;

	return ret;
}

static int send_line(struct sender *sender, const struct line *line, bool first)
{
	struct iebus_msg msg = line->msg;
	int ret = switch_master(sender, msg.master);
	char progress[32] = "";

	/* The claim takes time, so it is made before the wait. */
	if (sender->timed)
		schedule_wait(&sender->schedule, line, first);

	if (ret) {
		warnx("%s:%u: %03x: %s", sender->script.source, line->number, msg.master,
		      iebus_strerror(ret));
		return ret;
	}

	msg.retries = sender->retries;
	ret = adapter_transfer(&sender->adapter, &msg);
	if (ret) {
		if (msg.len)
			snprintf(progress, sizeof(progress), ", after byte %u", msg.len);
		warnx("%s:%u: %03x to %03x%s: %s", sender->script.source, line->number, msg.master,
		      msg.slave, progress, iebus_strerror(ret));
	} else if (!(msg.control & IEBUS_WRITE)) {
		print_line(&msg);
		putchar('\n');
		flush_stdout();
	}

	return ret;
}

static void load_script(struct script *script, const struct args *args)
{
	const char *path = args->option['f'];
	int i, files = 0;

	for (i = 0; i < args->optc; i++)
		if (args->optv[i].letter == 'f')
			files++;
	if (files > 1 || (files && args->count > 1))
		errx(EXIT_USAGE, "give either lines or one -f FILE");

	if (args->count > 1)
		script_from_arguments(script, args->operands + 1, args->count - 1);
	else
		script_from_file(script, path ?: "-");
	if (!script->count)
		warnx("%s: there is nothing to send", script->source);
}

void iebusctl_send(const struct args *args)
{
	static struct sender sender = { .retries = IEBUS_MAX_RETRIES };
	const struct script *script = &sender.script;
	unsigned long long total, failed = 0, i;
	unsigned int rounds = 1;
	struct timespec gap;
	struct line line;
	__u64 gap_ns = 0;
	int ret;

	if (args->option['r'])
		sender.retries = parse_number("RETRIES", args->option['r'], 0, IEBUS_MAX_RETRIES);
	if (args->option['n'])
		rounds = parse_number("COUNT", args->option['n'], 1, UINT_MAX);
	if (args->option['g'])
		gap_ns = parse_duration("MS", args->option['g'], NS_PER_MS);
	gap = ns_to_timespec(gap_ns);

	sender.timed = args->option['t'];
	if (sender.timed && args->option['g'])
		errx(EXIT_USAGE, "give either -t or -g");

	load_script(&sender.script, args);
	if (sender.timed)
		schedule_check(script);
	for (i = 0; i < script->count; i++) {
		script_get(script, i, &line);
		sender.unsent[line.msg.master] += rounds;
	}
	total = (unsigned long long)rounds * script->count;

	adapter_open(&sender.adapter, args->operands[0]);

	for (i = 0; i < total; i++) {
		if (i && gap_ns)
			nanosleep(&gap, NULL);
		script_get(script, i % script->count, &line);
		ret = send_line(&sender, &line, i % script->count == 0);
		if (ret && (!args->option['k'] || ret == -ENODEV || ret == -EOPNOTSUPP))
			exit(EXIT_FAILURE);
		if (ret)
			failed++;
	}

	schedule_report(&sender.schedule);
	if (failed)
		errx(EXIT_FAILURE, "%llu of %llu messages failed", failed, total);
}
