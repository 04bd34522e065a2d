// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parses and runs the commands that simctl writes to the control file.
 */

#include <linux/ctype.h>
#include <linux/fewwire-compat.h>
#include <linux/kstrtox.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "board.h"

#define SIM_PEEK_MAX		4000
#define SIM_FAULT_NS_MAX	(10 * NSEC_PER_MSEC)
#define SIM_NOISE_MAX		100000

struct sim_request {
	struct sim_board *board;
	struct seq_buf *reply;
	char **args;
	int count;
	/* The first error in the arguments. Later errors replace neither it nor its message. */
	int err;
};

static struct sim_net *sim_arg_net(struct sim_request *req, int index)
{
	struct sim_net *net = sim_net_find(req->board, req->args[index]);

	if (!net && !req->err)
		req->err = sim_refuse(req->reply, -ENOENT, "no net is called %s",
				      req->args[index]);

	return net;
}

static struct sim_device *sim_arg_device(struct sim_request *req, int index)
{
	struct sim_device *dev = sim_device_find(req->board, req->args[index]);

	if (!dev && !req->err)
		req->err = sim_refuse(req->reply, -ENOENT, "no device is called %s",
				      req->args[index]);

	return dev;
}

/* Parse argument @index as a number. An omitted argument is 0. Errors go to req->err. */
static u32 sim_arg_number(struct sim_request *req, int index, u32 min, u32 max)
{
	u32 number = 0;

	if (index < req->count && !req->err &&
	    (kstrtou32(req->args[index], 0, &number) || number < min || number > max))
		req->err = sim_refuse(req->reply, -ERANGE, "%s is not a number from %u to %u",
				      req->args[index], min, max);

	return number;
}

static int sim_cmd_list(struct sim_request *req)
{
	struct sim_board *board = req->board;
	struct sim_device *dev;
	unsigned int i;

	/* Advance the board, so that the levels are current. */
	sim_leave(board, sim_enter(board));

	for (i = 0; i < board->net_count; i++) {
		const struct sim_net *net = &board->nets[i];
		const char *kind = net->push_pull ? "push-pull" : "wired-and";

		seq_buf_printf(req->reply, "net %s %s %s\n", net->name, kind,
			       net->level ? "high" : "low");
	}

	list_for_each_entry(dev, &board->devices, node) {
		seq_buf_printf(req->reply, "device %s %s", dev->name,
			       dev->plugged ? "plugged" : "unplugged");
		for (i = 0; i < dev->pin_count; i++)
			seq_buf_printf(req->reply, " %s", dev->pins[i]->net->name);
		seq_buf_printf(req->reply, "\n");
	}

	return 0;
}

/* Arm @fault on @net, or clear the net's fault if @fault is NULL. */
static int sim_set_fault(struct sim_request *req, struct sim_net *net,
			 const struct sim_fault *fault)
{
	unsigned long flags;

	if (req->err)
		return req->err;

	flags = sim_enter(req->board);
	if (fault)
		sim_fault_arm(net, fault);
	else
		sim_fault_clear(net);
	sim_leave(req->board, flags);

	return 0;
}

static int sim_apply_to_device(struct sim_request *req, void (*action)(struct sim_device *dev))
{
	struct sim_device *dev = sim_arg_device(req, 1);
	unsigned long flags;

	if (!dev)
		return req->err;

	flags = sim_enter(req->board);
	action(dev);
	sim_leave(req->board, flags);

	return 0;
}

static int sim_cmd_plug(struct sim_request *req)
{
	return sim_apply_to_device(req, sim_device_plug);
}

static int sim_cmd_unplug(struct sim_request *req)
{
	return sim_apply_to_device(req, sim_device_unplug);
}

static int sim_cmd_get(struct sim_request *req)
{
	return sim_value_get(req->board, req->args[1], req->args[2], req->reply);
}

static int sim_cmd_set(struct sim_request *req)
{
	return sim_value_set(req->board, req->args[1], req->args[2], req->args[3], req->reply);
}

/* Copy between @buf and a device's memory. Arguments 1 and 2 give the device and the offset. */
static int sim_copy_memory(struct sim_request *req, u8 *buf, u32 len, bool store)
{
	struct sim_device *dev = sim_arg_device(req, 1);
	u32 offset = sim_arg_number(req, 2, 0, S32_MAX);
	unsigned long flags;

	if (req->err)
		return req->err;
	if (offset + len > dev->memory_size)
		return sim_refuse(req->reply, -ERANGE, "%s has %zu bytes of memory",
				  dev->name, dev->memory_size);

	flags = sim_enter(req->board);
	sim_device_observe(dev);
	if (store)
		memcpy(dev->memory + offset, buf, len);
	else
		memcpy(buf, dev->memory + offset, len);
	sim_leave(req->board, flags);

	return 0;
}

static int sim_cmd_peek(struct sim_request *req)
{
	u8 *buf __free(kfree) = kmalloc(SIM_PEEK_MAX, GFP_KERNEL);
	u32 i, len = sim_arg_number(req, 3, 1, SIM_PEEK_MAX);
	int ret;

	if (!buf)
		return -ENOMEM;

	ret = sim_copy_memory(req, buf, len, false);
	if (ret)
		return ret;

	for (i = 0; i < len; i++)
		seq_buf_printf(req->reply, "%02x", buf[i]);
	seq_buf_printf(req->reply, "\n");

	return 0;
}

/* Remove "0x" before each byte, and a comma, colon or hyphen after it. Return the new length. */
static size_t sim_strip_hex(char *hex)
{
	const char *from = hex;
	size_t len = 0;

	while (*from) {
		if (!(len % 2) && !strncasecmp(from, "0x", 2))
			from += 2;
		else
			hex[len++] = *from++;
		if (len && !(len % 2) && *from && strchr(",:-", *from))
			from++;
	}

	return len;
}

static int sim_cmd_poke(struct sim_request *req)
{
	char *hex = req->args[3];
	size_t digits = sim_strip_hex(hex);

	if (digits % 2 || hex2bin((u8 *)hex, hex, digits / 2))
		return sim_refuse(req->reply, -EINVAL, "the data must be pairs of hex digits");

	return sim_copy_memory(req, (u8 *)hex, digits / 2, true);
}

static int sim_cmd_fault_clear(struct sim_request *req)
{
	return sim_set_fault(req, sim_arg_net(req, 1), NULL);
}

/* Arm @fault with the optional arguments EDGES and DELAY_NS, which start at @index. */
static int sim_set_delayed_fault(struct sim_request *req, struct sim_fault *fault, int index)
{
	fault->edges = sim_arg_number(req, index, 0, S32_MAX);
	fault->delay_ns = sim_arg_number(req, index + 1, 0, S32_MAX);

	return sim_set_fault(req, sim_arg_net(req, 1), fault);
}

static int sim_cmd_fault_low(struct sim_request *req)
{
	struct sim_fault fault = { .kind = SIM_FAULT_STUCK_LOW };

	return sim_set_delayed_fault(req, &fault, 3);
}

static int sim_cmd_fault_high(struct sim_request *req)
{
	struct sim_fault fault = { .kind = SIM_FAULT_STUCK_HIGH };

	return sim_set_delayed_fault(req, &fault, 3);
}

static int sim_cmd_fault_unplug(struct sim_request *req)
{
	struct sim_fault fault = { .kind = SIM_FAULT_UNPLUG, .dev = sim_arg_device(req, 3) };

	return sim_set_delayed_fault(req, &fault, 4);
}

static int sim_cmd_fault_glitch(struct sim_request *req)
{
	struct sim_fault fault = { .kind = SIM_FAULT_GLITCH };

	fault.width_ns = sim_arg_number(req, 3, 1, SIM_FAULT_NS_MAX);

	return sim_set_delayed_fault(req, &fault, 4);
}

static int sim_cmd_fault_stall(struct sim_request *req)
{
	struct sim_fault fault = { .kind = SIM_FAULT_STALL };

	fault.width_ns = sim_arg_number(req, 3, 1, SIM_FAULT_NS_MAX);

	return sim_set_delayed_fault(req, &fault, 4);
}

static int sim_cmd_fault_noise(struct sim_request *req)
{
	struct sim_fault fault = { .kind = SIM_FAULT_GLITCH };

	fault.width_ns = sim_arg_number(req, 3, 1, SIM_FAULT_NS_MAX);
	fault.mean_ns = sim_arg_number(req, 4, 1, NSEC_PER_SEC);
	fault.repeats = sim_arg_number(req, 5, 1, SIM_NOISE_MAX) - 1;
	prandom_seed_state(&fault.random, sim_arg_number(req, 6, 0, U32_MAX));

	return sim_set_fault(req, sim_arg_net(req, 1), &fault);
}

static int sim_cmd_violations(struct sim_request *req)
{
	struct sim_board *board = req->board;
	unsigned int i, count;
	unsigned long flags;

	flags = sim_enter(board);
	count = board->violation_count;
	sim_leave(board, flags);

	for (i = 0; i < min(count, SIM_VIOLATIONS_MAX); i++) {
		const struct sim_violation *seen = &board->violations[i];

		seq_buf_printf(req->reply, "%lld %s: %s: %lld\n", seen->when, seen->dev->name,
			       seen->rule, seen->measured);
	}
	if (count > i)
		seq_buf_printf(req->reply, "and %u more\n", count - i);

	return 0;
}

static int sim_cmd_violations_clear(struct sim_request *req)
{
	unsigned long flags = sim_enter(req->board);

	req->board->violation_count = 0;
	sim_leave(req->board, flags);

	return 0;
}

static int sim_cmd_load(struct sim_request *req)
{
	u32 seed = sim_arg_number(req, 2, 0, U32_MAX);

	if (!req->err && sim_load_select(req->board, req->args[1], seed))
		return sim_refuse(req->reply, -EINVAL, "the profiles are quiet, busy and storm");

	return req->err;
}

static int sim_cmd_trace_start(struct sim_request *req)
{
	struct sim_net *nets[SIM_NETS];
	u64 seen = 0;
	int i;

	for (i = 2; i < req->count; i++) {
		struct sim_net *net = sim_arg_net(req, i);

		if (!net)
			return req->err;
		if (seen & net->mask)
			return sim_refuse(req->reply, -EINVAL, "%s is named twice", net->name);
		seen |= net->mask;
		nets[i - 2] = net;
	}

	return sim_trace_start(req->board, nets, req->count - 2, req->reply);
}

static int sim_cmd_trace_stop(struct sim_request *req)
{
	return sim_trace_stop(req->board, req->reply);
}

/*
 * In a syntax, a lower-case word is a keyword, an upper-case word is an argument, brackets mark
 * an optional argument, and "..." allows any further arguments.
 */
static const struct {
	const char *syntax;
	int (*run)(struct sim_request *req);
} sim_commands[] = {
	{ "list", sim_cmd_list },
	{ "plug DEVICE", sim_cmd_plug },
	{ "unplug DEVICE", sim_cmd_unplug },
	{ "get OWNER [NAME]", sim_cmd_get },
	{ "set OWNER NAME NUMBER", sim_cmd_set },
	{ "peek DEVICE OFFSET LENGTH", sim_cmd_peek },
	{ "poke DEVICE OFFSET HEX", sim_cmd_poke },
	{ "fault NET clear", sim_cmd_fault_clear },
	{ "fault NET stuck-low [EDGES] [DELAY_NS]", sim_cmd_fault_low },
	{ "fault NET stuck-high [EDGES] [DELAY_NS]", sim_cmd_fault_high },
	{ "fault NET unplug DEVICE [EDGES] [DELAY_NS]", sim_cmd_fault_unplug },
	{ "fault NET glitch WIDTH_NS [EDGES] [DELAY_NS]", sim_cmd_fault_glitch },
	{ "fault NET stall NS [EDGES]", sim_cmd_fault_stall },
	{ "fault NET noise WIDTH_NS MEAN_GAP_NS COUNT [SEED]", sim_cmd_fault_noise },
	{ "violations", sim_cmd_violations },
	{ "violations clear", sim_cmd_violations_clear },
	{ "load PROFILE [SEED]", sim_cmd_load },
	{ "trace start NET...", sim_cmd_trace_start },
	{ "trace stop", sim_cmd_trace_stop },
};

/* Return true if @word is the first word of @syntax. */
static bool sim_is_word(const char *syntax, const char *word)
{
	size_t len = strcspn(syntax, " ");

	return strlen(word) == len && !strncmp(syntax, word, len);
}

static bool sim_syntax_matches(const char *syntax, char **args)
{
	for (; *syntax; syntax = skip_spaces(strchrnul(syntax, ' ')), args++) {
		if (!*args)
			return *syntax == '[';
		if (islower(*syntax) && !sim_is_word(syntax, *args))
			return false;
		if (syntax[strcspn(syntax, " .")] == '.')
			return true;
	}

	return !*args;
}

static int sim_dispatch(struct sim_request *req)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sim_commands); i++)
		if (sim_syntax_matches(sim_commands[i].syntax, req->args))
			return sim_commands[i].run(req);

	for (i = 0; req->count && i < ARRAY_SIZE(sim_commands); i++)
		if (sim_is_word(sim_commands[i].syntax, req->args[0]))
			seq_buf_printf(req->reply, "usage: simctl %s\n", sim_commands[i].syntax);

	if (!seq_buf_used(req->reply))
		seq_buf_printf(req->reply, "no such command; see simctl --help\n");

	return -EINVAL;
}

/* Run one command and print its output or error message to @reply. Sleeps. */
int sim_command(struct sim_board *board, const char *line, struct seq_buf *reply)
{
	struct sim_request req = { .board = board, .reply = reply };
	int ret;

	req.args = argv_split(GFP_KERNEL, line, &req.count);
	if (!req.args)
		return -ENOMEM;

	mutex_lock(&board->control_lock);
	ret = sim_dispatch(&req);
	mutex_unlock(&board->control_lock);
	argv_free(req.args);

	return ret;
}
