// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "dump" verb: prints all frames on the bus, or the messages addressed to the adapter.
 */

#include <err.h>
#include <limits.h>
#include <stdlib.h>
#include <time.h>

#include "iebusctl.h"

#define BATCH		64
#define MAX_ADDRESSES	IEBUS_MAX_OWN
#define ALL_CONTROLS	0xffff
#define LOSS_POLL_MS	200

struct dumper {
	bool all;
	bool times;
	bool decode;
	bool by_control;
	const char *pcap_path;
	FILE *pcap;
	/* The number of lines to print, or 0 for no limit. */
	unsigned int limit;
	unsigned long long printed;
	/* The records that the kernel has dropped: in total, and since the last printed line. */
	__u32 dropped;
	__u32 pending_dropped;
	bool after_loss;
	struct losses losses;
};

/* Collects the values of a repeated option, and returns their number. With none, entry 0 is 0. */
static unsigned int collect_addresses(const struct args *args, int letter,
				      __u16 addresses[MAX_ADDRESSES])
{
	unsigned int count = 0;
	int i;

	addresses[0] = 0;
	for (i = 0; i < args->optc; i++) {
		if (args->optv[i].letter != letter)
			continue;
		if (count == MAX_ADDRESSES)
			errx(EXIT_USAGE, "-%c may be given %d times at most", letter,
			     MAX_ADDRESSES);
		addresses[count++] = parse_address(args->optv[i].value);
	}

	return count;
}

static __u16 collect_controls(const struct args *args)
{
	__u16 controls = 0;
	int i, control;

	for (i = 0; i < args->optc; i++) {
		if (args->optv[i].letter != 'C')
			continue;
		control = hex_value(args->optv[i].value, 0xf);
		if (control < 0)
			errx(EXIT_USAGE, "\"%s\" is not a control code in hex, from 0 to f",
			     args->optv[i].value);
		controls |= 1 << control;
	}

	return controls ?: ALL_CONTROLS;
}

/* Makes one filter rule for each pair of a master (-M) and a slave (-S). */
static void make_rules(const struct args *args, struct iebus_filter *filter)
{
	__u16 masters[MAX_ADDRESSES], slaves[MAX_ADDRESSES], controls = collect_controls(args);
	unsigned int master_count = collect_addresses(args, 'M', masters);
	unsigned int slave_count = collect_addresses(args, 'S', slaves);
	unsigned int rows = master_count ?: 1;
	unsigned int columns = slave_count ?: 1, i;

	filter->count = rows * columns;
	if (filter->count > IEBUS_MAX_RULES)
		errx(EXIT_USAGE, "-M and -S make %u pairs, and a filter holds %d", filter->count,
		     IEBUS_MAX_RULES);

	for (i = 0; i < filter->count; i++)
		filter->rules[i] = (struct iebus_rule){
			.master = masters[i / columns],
			.master_mask = master_count ? IEBUS_MAX_ADDRESS : 0,
			.slave = slaves[i % columns],
			.slave_mask = slave_count ? IEBUS_MAX_ADDRESS : 0,
			.controls = controls,
			.flags = IEBUS_RULE_UNICAST | IEBUS_RULE_BROADCAST,
		};
}

/*
 * Returns CLOCK_REALTIME minus CLOCK_MONOTONIC. The coarse clocks change only at a tick, so two
 * readings within one tick give the exact difference.
 */
static __u64 wall_offset_ns(void)
{
	__u64 monotonic, wall;

	do {
		monotonic = read_clock_ns(CLOCK_MONOTONIC_COARSE);
		wall = read_clock_ns(CLOCK_REALTIME_COARSE);
	} while (monotonic != read_clock_ns(CLOCK_MONOTONIC_COARSE));

	return wall - monotonic;
}

static void report_dropped(struct dumper *dumper, __u32 count)
{
	if (!count)
		return;

	flush_stdout();
	warnx("%u records were dropped, because they were not read in time", count);
	dumper->dropped += count;
	dumper->pending_dropped += count;
}

static void report_record_losses(struct dumper *dumper, const struct iebus_msg *msg)
{
	report_dropped(dumper, msg->dropped);
	if (msg->flags & IEBUS_MSG_AFTER_LOSS) {
		flush_stdout();
		warnx("a frame was lost or damaged before line %llu", dumper->printed + 1);
		dumper->after_loss = true;
	}
}

static bool is_wanted(const struct dumper *dumper, const struct iebus_msg *msg)
{
	if (msg->flags & IEBUS_MSG_TAKEN)
		return false;

	/*
	 * Print a frame without data only for -A. The kernel's filter treats a missing control
	 * code as 0, so with -C such a frame must be excluded here.
	 */
	return msg->len || (dumper->all && (has_control(msg) || !dumper->by_control));
}

static void print_comments(const struct dumper *dumper, const struct iebus_msg *msg)
{
	bool part = false;

	if (msg->flags & IEBUS_MSG_MONITORED)
		part = print_comment(msg, dumper->all);
	if (!dumper->decode)
		return;

	fputs(part || (dumper->all && msg->flags & IEBUS_MSG_MONITORED) ? "; " : " # ", stdout);
	print_decoded(msg, part);
}

static void dump_record(struct dumper *dumper, struct iebus_msg *msg, __u64 wall_ns)
{
	/* The pcap file must also show losses that came with records that were skipped. */
	msg->dropped = dumper->pending_dropped;
	if (dumper->after_loss)
		msg->flags |= IEBUS_MSG_AFTER_LOSS;
	dumper->pending_dropped = 0;
	dumper->after_loss = false;
	dumper->printed++;

	if (dumper->pcap)
		pcap_write(dumper->pcap, msg, wall_ns);
	if (dumper->pcap == stdout)
		return;

	if (dumper->times)
		printf("%llu.%06llu ", wall_ns / NS_PER_S, wall_ns % NS_PER_S / 1000);
	print_line(msg);
	print_comments(dumper, msg);
	putchar_unlocked('\n');
}

static bool is_done(const struct dumper *dumper)
{
	return dumper->limit && dumper->printed == dumper->limit;
}

static void dump_batch(struct dumper *dumper, const struct adapter *adapter)
{
	static struct iebus_msg records[BATCH];
	size_t count = adapter_read(adapter, records, BATCH), i;
	__u64 offset_ns = dumper->times || dumper->pcap ? wall_offset_ns() : 0;

	for (i = 0; i < count && !is_done(dumper); i++) {
		report_record_losses(dumper, &records[i]);
		if (is_wanted(dumper, &records[i]))
			dump_record(dumper, &records[i], records[i].timestamp_ns + offset_ns);
	}

	if (dumper->pcap)
		flush_file(dumper->pcap, dumper->pcap_path);
	flush_stdout();
}

/* The main loop. A lost frame produces no record, so the loss counters are polled as well. */
static void dump_all(struct dumper *dumper, const struct adapter *adapter)
{
	__u64 next_poll_ns = 0, coarse_ns;
	enum wait wait;

	do {
		wait = wait_for_records(adapter, LOSS_POLL_MS);
		if (wait == WAIT_RECORDS)
			dump_batch(dumper, adapter);

		coarse_ns = read_clock_ns(CLOCK_MONOTONIC_COARSE);
		if (wait == WAIT_TIMEOUT || coarse_ns >= next_poll_ns) {
			losses_report(&dumper->losses);
			next_poll_ns = coarse_ns + LOSS_POLL_MS * NS_PER_MS;
		}
	} while (wait != WAIT_STOPPED && !is_done(dumper));

	losses_report(&dumper->losses);
}

/* Prints the totals if anything was lost, and returns true in that case. */
static bool print_summary(const struct dumper *dumper)
{
	const unsigned long long *totals = dumper->losses.totals;

	if (!totals[LOSS_LOST] && !totals[LOSS_DAMAGED] && !totals[LOSS_INCOMPLETE] &&
	    !dumper->dropped)
		return false;

	warnx("in all: %llu printed, %llu lost, %llu damaged, %llu incomplete, %u dropped",
	      dumper->printed, totals[LOSS_LOST], totals[LOSS_DAMAGED], totals[LOSS_INCOMPLETE],
	      dumper->dropped);

	return true;
}

void iebusctl_dump(const struct args *args)
{
	struct dumper dumper = {
		.all = args->option['A'],
		.times = args->option['t'],
		.decode = args->option['d'],
		.by_control = args->option['C'],
		.pcap_path = args->option['p'],
	};
	bool messages = args->option['m'] || args->option['a'];
	__u64 timeout_ns = parse_timeout(args->option['w']);
	__u16 own[MAX_ADDRESSES];
	unsigned int own_count = collect_addresses(args, 'a', own), i;
	struct iebus_filter filter = { };
	struct adapter adapter;
	bool lossy;

	if (args->option['n'])
		dumper.limit = parse_number("COUNT", args->option['n'], 1, UINT_MAX);
	if (messages && dumper.all)
		errx(EXIT_USAGE, "-A is for monitoring, which -a and -m turn off");
	make_rules(args, &filter);

	/* Buffer fully even on a terminal, so that a batch takes one write. */
	setvbuf(stdout, NULL, _IOFBF, 0);

	adapter_open(&adapter, args->operands[0]);
	if (!messages && !(adapter.info.abilities & IEBUS_CAN_MONITOR)) {
		warnx("%s cannot monitor; printing the messages for its addresses",
		      adapter.bus.path);
		messages = true;
	}
	if (messages && !own_count && !adapter.info.count)
		warnx("%s has no address, and gets no messages without one; see -a",
		      adapter.bus.path);
	if (dumper.pcap_path)
		dumper.pcap = pcap_create(dumper.pcap_path);

	/* Set the filter before claiming, so that no message is acknowledged but not delivered. */
	wait_begin(timeout_ns);
	losses_open(&dumper.losses, &adapter);
	filter.flags = messages ? IEBUS_FILTER_MESSAGES : IEBUS_FILTER_MONITOR;
	adapter_filter(&adapter, &filter);
	for (i = 0; i < own_count; i++)
		adapter_claim(&adapter, own[i]);

	dump_all(&dumper, &adapter);

	if (dumper.pcap && dumper.pcap != stdout && fclose(dumper.pcap))
		err(EXIT_FAILURE, "%s", dumper.pcap_path);
	if (!is_done(&dumper)) {
		adapter_refresh(&adapter);
		report_dropped(&dumper, adapter.info.dropped - dumper.dropped);
	}

	lossy = print_summary(&dumper);
	if (dumper.printed < dumper.limit)
		errx(EXIT_UNFINISHED, "stopped after %llu of %u lines", dumper.printed,
		     dumper.limit);
	if (lossy && !dumper.printed)
		exit(EXIT_ALL_LOST);
}
