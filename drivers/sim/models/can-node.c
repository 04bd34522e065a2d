// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated CAN node for testing controllers. It sends, checks, logs and echoes frames,
 * as Documentation/models/can.md describes.
 */

#include <linux/container_of.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "can-isotp.h"
#include "models.h"

#define NODE_LOG_FRAMES		512
#define NODE_COUNT_MAX		1000000
#define NODE_HASH_FACTOR	2654435761U
#define NODE_MIXED_IDS		512
#define NODE_INTERMISSION_BITS	3
#define NODE_FULL_LOAD		100

/* The formats of numbered frames, as the value "pattern" selects them. */
enum node_pattern {
	NODE_FIXED,
	NODE_MIXED,
	NODE_BYTE_COUNTER,
	NODE_LONG_COUNTER,
};

enum node_source {
	NODE_ECHO,
	NODE_ISOTP,
	NODE_POKED,
	NODE_SEQUENCE,
};

struct node {
	struct sim_can_link link;
	struct sim_isotp isotp;

	/* The source of the frame that is loaded into the link. */
	enum node_source source;
	/* The earliest start of the next poked or numbered frame. */
	s64 due;
	/* The number of entries at the end of the log that are still to be echoed. */
	s32 echo_backlog;

	/* Settings and counters for simctl. */
	s32 send;
	s32 sequence;
	s32 next;
	s32 pattern;
	s32 id;
	s32 load;
	s32 delay_us;
	s32 jitter_us;
	s32 echo;
	s32 sent;
	s32 received;
	s32 state;

	s32 check;
	s32 check_id;
	s32 expected;
	s32 good;
	s32 wrong;
	s32 missing;
	s32 repeated;
	s32 reordered;

	struct {
		struct sim_can_frame poked;
		struct sim_can_frame log[NODE_LOG_FRAMES];
		u8 message[SIM_ISOTP_MAX];
	} memory;
};

/* Build frame @number of the selected pattern. */
static void node_make_frame(const struct node *node, struct sim_can_frame *frame, u32 id,
			    u32 number)
{
	u32 hash = (number + 1) * NODE_HASH_FACTOR, length = SIM_CAN_DATA_MAX;
	u64 data = (u64)hash << 32 | number;
	__le64 bytes;

	if (node->pattern == NODE_MIXED) {
		id = (id & SIM_CAN_BASE_ID & ~(NODE_MIXED_IDS - 1)) + number % NODE_MIXED_IDS;
		if (hash & BIT(31))
			id = SIM_CAN_EXTENDED | id << SIM_CAN_EXTENSION_BITS |
			     (hash & GENMASK(SIM_CAN_EXTENSION_BITS - 1, 0));
		length = (hash >> 24 & 0x7f) % 10;
		if (length > SIM_CAN_DATA_MAX) {
			id |= SIM_CAN_REMOTE;
			length = 0;
		}
	} else if (id > SIM_CAN_BASE_ID) {
		id |= SIM_CAN_EXTENDED;
	}

	if (node->pattern == NODE_BYTE_COUNTER)
		length = 1;
	if (node->pattern == NODE_LONG_COUNTER)
		data = number;
	if (length < SIM_CAN_DATA_MAX)
		data &= BIT_ULL(length * BITS_PER_BYTE) - 1;

	*frame = (struct sim_can_frame){ .id = cpu_to_be32(id), .dlc = length };
	bytes = cpu_to_le64(data);
	memcpy(frame->data, &bytes, sizeof(bytes));
}

/* Extract a frame's number. A frame may carry only the low bits, which @mask is set to. */
static u32 node_read_number(const struct node *node, const struct sim_can_frame *frame, u32 *mask)
{
	u32 id = be32_to_cpu(frame->id);
	__le32 number;

	if (node->pattern == NODE_MIXED) {
		*mask = NODE_MIXED_IDS - 1;
		return id & SIM_CAN_EXTENDED ? id >> SIM_CAN_EXTENSION_BITS : id;
	}

	*mask = node->pattern == NODE_BYTE_COUNTER ? U8_MAX : S32_MAX;
	memcpy(&number, frame->data, sizeof(number));

	return le32_to_cpu(number);
}

/*
 * Compare @frame with the frame whose number is @ahead beyond the expected number. If they
 * match, update the counters and return true.
 */
static bool node_try_number(struct node *node, const struct sim_can_frame *frame, s32 ahead)
{
	s32 number = (u32)node->expected + ahead;
	struct sim_can_frame reference;

	node_make_frame(node, &reference, node->check_id, number);
	if (number < 0 || number == S32_MAX || memcmp(frame, &reference, sizeof(reference)))
		return false;

	if (ahead >= 0) {
		node->good++;
		node->missing += ahead;
		node->expected = number + 1;
	} else if (ahead == -1) {
		node->repeated++;
	} else {
		node->reordered++;
	}

	return true;
}

/* Count a received frame as good, repeated, reordered or wrong. */
static void node_check(struct node *node, const struct sim_can_frame *frame)
{
	u32 mask, number = node_read_number(node, frame, &mask);
	s32 ahead = (number - node->expected) & mask;
	s32 behind = ahead | ~mask;
	bool found;

	/* Only the low bits are known, so try both directions, the nearer number first. */
	if (ahead <= mask / 2)
		found = node_try_number(node, frame, ahead) || node_try_number(node, frame, behind);
	else
		found = node_try_number(node, frame, behind) || node_try_number(node, frame, ahead);
	if (!found)
		node->wrong++;
}

static struct sim_can_frame *node_log(struct node *node, u32 index)
{
	return &node->memory.log[index % NODE_LOG_FRAMES];
}

static void node_received(struct sim_can_link *link)
{
	struct node *node = container_of(link, struct node, link);

	*node_log(node, node->received++) = link->frame;
	if (node->check)
		node_check(node, &link->frame);
	if (node->isotp.enabled)
		sim_isotp_receive(&node->isotp, &link->frame, sim_can_bit_start(link));
	if (node->echo) {
		node->echo_backlog = min(node->echo_backlog + 1, NODE_LOG_FRAMES);
		link->needs_refill = true;
	}
}

/* Delay the next frame, so that the bus load is the value "load", and add the jitter. */
static void node_pace(struct node *node)
{
	struct sim_can_link *link = &node->link;
	u64 busy = sim_can_bit_start(link) - link->frame_start +
		   (s64)NODE_INTERMISSION_BITS * link->bit;

	if (node->load < NODE_FULL_LOAD)
		node->due = link->frame_start + div_u64(busy * NODE_FULL_LOAD, node->load);
	if (node->jitter_us)
		node->due = max_t(s64, node->due, link->frame_start + busy) +
			    SIM_CAN_TICKS(sim_jitter_ns(node->sent, node->jitter_us));
}

/* Count a frame as sent. A test may have set its counter to 0 while the frame was on the bus. */
static void node_sent(struct sim_can_link *link)
{
	struct node *node = container_of(link, struct node, link);

	node->sent++;
	link->needs_refill = true;
	switch (node->source) {
	case NODE_ECHO:
		if (node->echo_backlog > 0)
			node->echo_backlog--;
		break;
	case NODE_ISOTP:
		sim_isotp_sent(&node->isotp, sim_can_bit_start(link));
		break;
	case NODE_POKED:
		if (node->send > 0)
			node->send--;
		node_pace(node);
		break;
	case NODE_SEQUENCE:
		if (node->sequence > 0)
			node->sequence--;
		node->next++;
		node_pace(node);
		break;
	}
}

static void node_refill(struct sim_can_link *link)
{
	struct node *node = container_of(link, struct node, link);
	struct sim_can_frame frame;

	link->needs_refill = false;
	link->loaded = false;
	if (node->echo_backlog) {
		node->source = NODE_ECHO;
		frame = *node_log(node, node->received - node->echo_backlog);
		frame.id ^= cpu_to_be32(node->echo);
		sim_can_load(link, &frame, 0);
	} else if (node->isotp.enabled && sim_isotp_load(&node->isotp)) {
		node->source = NODE_ISOTP;
	} else if (node->send) {
		node->source = NODE_POKED;
		sim_can_load(link, &node->memory.poked, node->due);
	} else if (node->sequence) {
		node->source = NODE_SEQUENCE;
		node_make_frame(node, &frame, node->id, node->next);
		sim_can_load(link, &frame, node->due);
	}
}

static const struct sim_can_ops node_ops = {
	.received = node_received,
	.sent = node_sent,
	.refill = node_refill,
};

static void node_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct node *node = dev->state;

	if (value == &node->send || value == &node->sequence)
		node->due = SIM_CAN_TICKS(now + (s64)node->delay_us * NSEC_PER_USEC);
	if (value == &node->echo || value == &node->received)
		node->echo_backlog = 0;
	if (value == &node->isotp.enabled)
		node->isotp.state = SIM_ISOTP_IDLE;
	sim_can_changed(&node->link, now);
}

static void node_observe(struct sim_device *dev, s64 now)
{
	struct node *node = dev->state;

	sim_can_update(&node->link, now);
	node->state = sim_can_state(&node->link);
	sim_isotp_check_timeout(&node->isotp, SIM_CAN_TICKS(now));
}

static void node_power_on(struct sim_device *dev, s64 now)
{
	struct node *node = dev->state;

	node->echo_backlog = 0;
	node->isotp.state = SIM_ISOTP_IDLE;
	node->due = SIM_CAN_TICKS(now + (s64)node->delay_us * NSEC_PER_USEC);
	sim_can_power_on(&node->link, now);
}

static int node_setup(struct sim_device *dev, struct fwnode_handle *fwnode)
{
	struct node *node = dev->state;

	dev->memory = (u8 *)&node->memory;
	dev->memory_size = sizeof(node->memory);
	node->isotp.link = &node->link;
	node->isotp.message = node->memory.message;
	node->load = NODE_FULL_LOAD;
	node->id = 2;
	node->check_id = 2;

	return sim_can_init(&node->link, dev, &node_ops);
}

#define NODE_VALUE(name, member, min, max)	SIM_VALUE(name, struct node, member, min, max)
#define NODE_COUNTER(name, member)		SIM_COUNTER(name, struct node, member)
#define NODE_COUNTDOWN(name, member)		NODE_VALUE(name, member, 0, NODE_COUNT_MAX)

static const struct sim_value node_values[] = {
	NODE_VALUE("bitrate", link.bitrate, 1000, 1000000),
	NODE_VALUE("sample-point", link.sample_point, 100, 950),
	NODE_VALUE("sjw", link.sjw, 0, 500),
	NODE_VALUE("ppm", link.ppm, -100000, 100000),
	NODE_VALUE("ack", link.ack, 0, 1),
	NODE_VALUE("listen-only", link.listen_only, 0, 1),
	NODE_COUNTDOWN("send", send),
	NODE_COUNTDOWN("sequence", sequence),
	NODE_VALUE("next", next, 0, S32_MAX / 2),
	NODE_VALUE("pattern", pattern, NODE_FIXED, NODE_LONG_COUNTER),
	NODE_VALUE("id", id, 0, SIM_CAN_FULL_ID),
	NODE_VALUE("load", load, 1, NODE_FULL_LOAD),
	NODE_VALUE("delay-us", delay_us, 0, S32_MAX),
	NODE_VALUE("jitter-us", jitter_us, 0, USEC_PER_SEC),
	NODE_VALUE("join", link.join, 0, 1),
	NODE_VALUE("echo", echo, 0, SIM_CAN_FULL_ID),
	NODE_VALUE("check", check, 0, 1),
	NODE_VALUE("check-id", check_id, 0, SIM_CAN_FULL_ID),
	NODE_VALUE("expected", expected, 0, S32_MAX / 2),
	NODE_COUNTER("good", good),
	NODE_COUNTER("wrong", wrong),
	NODE_COUNTER("missing", missing),
	NODE_COUNTER("repeated", repeated),
	NODE_COUNTER("reordered", reordered),
	NODE_COUNTDOWN("bad-stuffs", link.inject[SIM_CAN_STUFF_ERROR]),
	NODE_COUNTDOWN("bad-crcs", link.inject[SIM_CAN_CRC_ERROR]),
	NODE_COUNTDOWN("bad-forms", link.inject[SIM_CAN_FORM_ERROR]),
	NODE_COUNTDOWN("overloads", link.overloads),
	NODE_COUNTDOWN("destroy", link.destroy),
	NODE_VALUE("destroy-bit", link.destroy_bit, 1, 160),
	NODE_VALUE("destroy-length", link.destroy_length, 1, 1000),
	NODE_VALUE("tec", link.tec, 0, 255),
	NODE_VALUE("rec", link.rec, 0, 255),
	SIM_READING("state", struct node, state),
	NODE_COUNTER("sent", sent),
	NODE_COUNTER("received", received),
	NODE_COUNTER("bit-errors", link.errors[SIM_CAN_BIT_ERROR]),
	NODE_COUNTER("stuff-errors", link.errors[SIM_CAN_STUFF_ERROR]),
	NODE_COUNTER("crc-errors", link.errors[SIM_CAN_CRC_ERROR]),
	NODE_COUNTER("form-errors", link.errors[SIM_CAN_FORM_ERROR]),
	NODE_COUNTER("ack-errors", link.errors[SIM_CAN_ACK_ERROR]),
	NODE_COUNTER("destroyed", link.destroyed),
	NODE_COUNTER("arbitration-losses", link.arbitration_losses),
	NODE_COUNTER("overloads-seen", link.overloads_seen),
	NODE_COUNTER("bus-offs", link.bus_offs),
	NODE_COUNTER("worst-edge-ns", link.worst_edge_ns),
	NODE_VALUE("isotp", isotp.enabled, 0, SIM_ISOTP_ECU),
	NODE_VALUE("isotp-bs", isotp.block_size, 0, U8_MAX),
	NODE_VALUE("isotp-stmin", isotp.st_min, 0, U8_MAX),
	NODE_VALUE("isotp-waits", isotp.waits, 0, U8_MAX),
	SIM_READING("isotp-length", struct node, isotp.length),
	NODE_COUNTER("isotp-received", isotp.received),
	NODE_COUNTER("isotp-sent", isotp.sent),
	NODE_COUNTER("isotp-aborts", isotp.aborts),
	{ }
};

const struct sim_model sim_can_models[] = {
	{
		.compatible = "fewwire,sim-can-node",
		.size = sizeof(struct node),
		.values = node_values,
		.setup = node_setup,
		.power_on = node_power_on,
		.observe = node_observe,
		.changed = node_changed,
	},
	{ }
};
