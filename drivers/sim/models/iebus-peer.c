// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated IEBus unit for tests. It sends and checks messages and injects errors, as
 * Documentation/models/iebus.md describes. With the messages of avclan.c, it acts as a head
 * unit or a CD changer.
 */

#include <asm/byteorder.h>
#include <linux/container_of.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "avclan.h"
#include "iebus-link.h"
#include "models.h"

#define SIM_PEER_LOG		32
#define SIM_PEER_FLOOD_MAX	100000
/* The delay before an AVC-LAN reply. Real units in the captures answer after 3.6 ms or more. */
#define SIM_PEER_REPLY_NS	(4 * NSEC_PER_MSEC)

struct sim_peer_message {
	u8 broadcast;
	u8 control;
	__be16 master;
	__be16 slave;
	__be16 length;
	u8 data[SIM_IEBUS_MESSAGE_MAX];
};

/* The memory that "simctl peek" and "simctl poke" access. */
struct sim_peer_memory {
	u8 outgoing[SIM_IEBUS_MESSAGE_MAX];
	u8 result[SIM_IEBUS_MESSAGE_MAX];
	u8 offered[SIM_IEBUS_MESSAGE_MAX];
	u8 incoming[SIM_IEBUS_MESSAGE_MAX];
	struct sim_peer_message log[SIM_PEER_LOG];
};

struct sim_peer {
	struct sim_iebus_link link;
	struct sim_iebus_timing timings[SIM_IEBUS_MODES];
	s32 mode, crystal_khz, clock_ppm;

	/*
	 * The number of messages of each kind still to send, and the settings for those
	 * messages.
	 */
	s32 send, flood, contend;
	s32 target, control, broadcast, length, retries, gap_us, jitter_us, max_frames, sequence;
	struct sim_avclan avclan;

	/* The message being sent or read. @source points to the counter that it came from. */
	s32 *source;
	struct sim_iebus_request request;
	const u8 *data;
	u8 numbered[SIM_IEBUS_MESSAGE_MAX];
	unsigned int total;
	s32 transferred, frames, outcome, acked, failed;

	/* The message being received. */
	struct sim_iebus_header from;
	unsigned int remaining;
	s32 incoming, received, partial, expected, good, wrong, out_of_sequence;

	/* The bytes that a master may read, and the settings for refusing writes. */
	s32 offer, refuse, refuse_after, full;
	u8 offer_at;

	struct sim_peer_memory memory;
};

static struct sim_peer *to_peer(struct sim_iebus_link *link)
{
	return container_of(link, struct sim_peer, link);
}

/* Return byte @index of the numbered message @sequence. */
static u8 sim_peer_pattern(u16 sequence, unsigned int index)
{
	if (index < 2)
		return sequence >> 8 * index;

	return sequence + (sequence >> 8) + 29 * index;
}

/* Return the counter of the kind of message to send next, or NULL if there is none. */
static s32 *sim_peer_next_source(struct sim_peer *peer)
{
	if (peer->avclan.waiting)
		return &peer->avclan.waiting;
	if (peer->send)
		return &peer->send;
	if (peer->flood)
		return &peer->flood;

	return peer->contend ? &peer->contend : NULL;
}

/* Choose the next message and request the bus for it, unless a message is in progress. */
static void sim_peer_next_message(struct sim_peer *peer, s64 now)
{
	struct sim_iebus_request *request = &peer->request;
	unsigned int i;

	if (peer->source && (peer->frames || peer->link.role == SIM_IEBUS_MASTER))
		return;

	peer->source = sim_peer_next_source(peer);
	if (!peer->source) {
		sim_iebus_cancel_request(&peer->link);
		return;
	}

	*request = (struct sim_iebus_request){
		.header.broadcast = peer->broadcast,
		.header.slave = peer->target,
		.header.control = peer->control,
		.retries = peer->retries,
		.not_before = now + (s64)peer->gap_us * NSEC_PER_USEC +
			      sim_jitter_ns(peer->sequence, peer->jitter_us),
	};
	peer->data = peer->memory.outgoing;
	peer->total = peer->length;

	if (peer->source == &peer->avclan.waiting) {
		const struct sim_avclan_message *message = sim_avclan_next(&peer->avclan);

		request->header = message->header;
		request->not_before = now + SIM_PEER_REPLY_NS;
		peer->data = message->data;
		peer->total = message->length;
	} else if (peer->source == &peer->flood) {
		for (i = 0; i < peer->total; i++)
			peer->numbered[i] = sim_peer_pattern(peer->sequence, i);
		peer->data = peer->numbered;
	} else if (peer->source == &peer->contend) {
		request->join_only = true;
		request->retries = 0;
		request->not_before = 0;
	}

	peer->transferred = 0;
	peer->frames = 0;
	peer->outcome = SIM_IEBUS_PENDING;
	sim_iebus_request(&peer->link, request);
}

/*
 * Handle the end of a frame that this unit was master of. A long message continues in
 * another frame, as long as each frame transfers at least one byte.
 */
static void sim_peer_end_master(struct sim_peer *peer, s64 now, enum sim_iebus_outcome outcome)
{
	peer->frames++;
	if (outcome == SIM_IEBUS_FRAME_FULL && peer->link.frame.done &&
	    peer->frames != peer->max_frames) {
		peer->request.join_only = false;
		sim_iebus_request(&peer->link, &peer->request);
		return;
	}

	peer->outcome = outcome;
	if (outcome == SIM_IEBUS_DONE)
		peer->acked++;
	else
		peer->failed++;
	if (peer->source == &peer->flood)
		peer->sequence = (u16)(peer->sequence + 1);
	if (*peer->source)
		--*peer->source;
	peer->source = NULL;
	sim_peer_next_message(peer, now);
}

/* Count a received message as good, out of sequence or wrong. */
static void sim_peer_check(struct sim_peer *peer, const u8 *data, unsigned int length)
{
	u16 sequence = (length > 1 ? data[1] << 8 : peer->expected & 0xff00) | data[0];
	unsigned int i;

	for (i = 2; i < length; i++) {
		if (data[i] != sim_peer_pattern(sequence, i)) {
			peer->wrong++;
			return;
		}
	}

	if (sequence == peer->expected)
		peer->good++;
	else
		peer->out_of_sequence++;
	peer->expected = (u16)(sequence + 1);
}

/* Log and check a complete message, and pass it to the AVC-LAN unit if there is one. */
static void sim_peer_deliver(struct sim_peer *peer, s64 now)
{
	struct sim_peer_message *entry = &peer->memory.log[(u32)peer->received++ % SIM_PEER_LOG];
	const struct sim_avclan_unit *unit = peer->link.pin.dev->model->data;

	entry->broadcast = peer->from.broadcast;
	entry->control = peer->from.control;
	entry->master = cpu_to_be16(peer->from.master);
	entry->slave = cpu_to_be16(peer->from.slave);
	entry->length = cpu_to_be16(peer->incoming);
	memcpy(entry->data, peer->memory.incoming, peer->incoming);
	sim_peer_check(peer, entry->data, peer->incoming);

	if (!unit || peer->link.role != SIM_IEBUS_SLAVE)
		return;

	unit->receive(&peer->avclan, &peer->from, entry->data, peer->incoming);
	if (peer->avclan.waiting)
		sim_peer_next_message(peer, now);
}

static void sim_peer_end(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome)
{
	struct sim_peer *peer = to_peer(link);

	if (link->role == SIM_IEBUS_MASTER)
		sim_peer_end_master(peer, now, outcome);
	else if (link->frame.sending)
		return;
	else if (outcome == SIM_IEBUS_DONE)
		sim_peer_deliver(peer, now);
	else
		peer->partial++;
}

static bool sim_peer_rx_ready(struct sim_iebus_link *link)
{
	return !to_peer(link)->full;
}

static unsigned int sim_peer_left(struct sim_iebus_link *link)
{
	struct sim_peer *peer = to_peer(link);

	return link->role == SIM_IEBUS_MASTER ? peer->total - peer->transferred : peer->offer;
}

/*
 * Start to receive a frame. It continues the previous message if it has the same header and
 * its length is exactly the number of missing bytes.
 */
static void sim_peer_begin(struct sim_iebus_link *link, s64 now)
{
	const struct sim_iebus_header *header = &link->frame.header;
	struct sim_peer *peer = to_peer(link);

	if (link->frame.sending || link->role == SIM_IEBUS_MASTER)
		return;

	if (link->frame.length != peer->remaining || header->master != peer->from.master ||
	    header->slave != peer->from.slave || header->control != peer->from.control ||
	    header->broadcast != peer->from.broadcast)
		peer->incoming = 0;
	peer->from = *header;
	peer->remaining = link->frame.length;
}

static int sim_peer_tx_byte(struct sim_iebus_link *link, s64 now)
{
	struct sim_peer *peer = to_peer(link);

	if (link->role == SIM_IEBUS_MASTER)
		return peer->data[peer->transferred];

	return peer->offer ? peer->memory.offered[peer->offer_at] : -1;
}

static bool sim_peer_rx_byte(struct sim_iebus_link *link, s64 now, u8 byte)
{
	struct sim_peer *peer = to_peer(link);
	bool reading = link->role == SIM_IEBUS_MASTER;
	s32 index = reading ? peer->transferred : peer->incoming;

	if (link->role != SIM_IEBUS_MONITOR) {
		if (index >= peer->refuse_after)
			return false;
		if (peer->refuse) {
			peer->refuse--;
			return false;
		}
	}
	if (reading)
		peer->memory.result[index] = byte;
	else
		peer->memory.incoming[index] = byte;

	return true;
}

static void sim_peer_byte_acked(struct sim_iebus_link *link)
{
	struct sim_peer *peer = to_peer(link);

	if (link->role == SIM_IEBUS_MASTER) {
		peer->transferred++;
	} else if (!link->frame.sending) {
		peer->incoming++;
		peer->remaining--;
	} else if (peer->offer) {
		peer->offer_at++;
		peer->offer--;
	}
}

static const struct sim_iebus_ops sim_peer_ops = {
	.rx_ready = sim_peer_rx_ready,
	.left = sim_peer_left,
	.begin = sim_peer_begin,
	.tx_byte = sim_peer_tx_byte,
	.rx_byte = sim_peer_rx_byte,
	.byte_acked = sim_peer_byte_acked,
	.end = sim_peer_end,
};

static void sim_peer_set_timing(struct sim_peer *peer)
{
	sim_iebus_scale(peer->timings, peer->crystal_khz, peer->clock_ppm);
	peer->link.timing = &peer->timings[peer->mode];
}

static void sim_peer_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_peer *peer = dev->state;

	sim_avclan_changed(&peer->avclan, value);
	if (value == &peer->mode || value == &peer->crystal_khz || value == &peer->clock_ppm)
		sim_peer_set_timing(peer);
	else if (value == &peer->offer)
		peer->offer_at = 0;
	else
		sim_peer_next_message(peer, now);
}

static void sim_peer_power_on(struct sim_device *dev, s64 now)
{
	struct sim_peer *peer = dev->state;

	peer->avclan = (struct sim_avclan){ };
	peer->send = 0;
	peer->flood = 0;
	peer->contend = 0;
	peer->source = NULL;
	peer->remaining = 0;
	peer->offer = 0;
	sim_peer_set_timing(peer);
	sim_iebus_reset(&peer->link);
	sim_iebus_enable(&peer->link, now, true);
}

static int sim_peer_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_peer *peer = dev->state;

	dev->memory = (u8 *)&peer->memory;
	dev->memory_size = sizeof(peer->memory);
	peer->link.fixed_status = SIM_IEBUS_TOP_MODE(1) | SIM_IEBUS_SLAVE_TX;
	peer->mode = 1;
	peer->crystal_khz = 6290;
	peer->control = SIM_IEBUS_DATA;
	peer->length = 1;
	peer->retries = 7;
	peer->refuse_after = SIM_IEBUS_MESSAGE_MAX;

	return sim_iebus_init(&peer->link, dev, &sim_peer_ops);
}

/* Set up a head unit, whose default message is the broadcast that scans for devices. */
static int sim_head_unit_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	static const u8 scan[] = { 0x12, 0x01, 0x00 };
	struct sim_peer *peer = dev->state;
	int ret = sim_peer_setup(dev, node);

	memcpy(peer->memory.outgoing, scan, sizeof(scan));
	peer->length = sizeof(scan);
	peer->broadcast = true;
	peer->target = SIM_IEBUS_ALL_UNITS;

	return ret;
}

#define SIM_PEER_VALUE(name, member, min, max)	SIM_VALUE(name, struct sim_peer, member, min, max)
#define SIM_PEER_COUNTER(name, member)		SIM_COUNTER(name, struct sim_peer, member)

/* The first entries of the table apply only to the head unit. The other models skip them. */
#define SIM_HEAD_UNIT_VALUES	4

static const struct sim_value sim_peer_values[] = {
	SIM_READING("changer", struct sim_peer, avclan.changer),
	SIM_PEER_VALUE("enable", avclan.enable, 0, 1),
	SIM_READING("enabled", struct sim_peer, avclan.enabled),
	SIM_PEER_VALUE("button", avclan.button, 0, U8_MAX),

	SIM_PEER_VALUE("address", link.address, 0, 0xfff),
	SIM_PEER_VALUE("mode", mode, 0, SIM_IEBUS_MODES - 1),
	SIM_PEER_VALUE("crystal-khz", crystal_khz, 6000, 6290),
	SIM_PEER_VALUE("clock-ppm", clock_ppm, -100000, 100000),
	SIM_PEER_VALUE("target", target, 0, 0xfff),
	SIM_PEER_VALUE("control", control, 0, 0xf),
	SIM_PEER_VALUE("broadcast", broadcast, 0, 1),
	SIM_PEER_VALUE("length", length, 1, SIM_IEBUS_MESSAGE_MAX),
	SIM_PEER_VALUE("retries", retries, 0, 7),
	SIM_PEER_VALUE("gap-us", gap_us, 0, 10 * USEC_PER_SEC),
	SIM_PEER_VALUE("jitter-us", jitter_us, 0, USEC_PER_SEC),
	SIM_PEER_VALUE("max-frames", max_frames, 0, SIM_IEBUS_MESSAGE_MAX),
	SIM_PEER_VALUE("sequence", sequence, 0, U16_MAX),
	SIM_PEER_VALUE("send", send, 0, SIM_PEER_FLOOD_MAX),
	SIM_PEER_VALUE("flood", flood, 0, SIM_PEER_FLOOD_MAX),
	SIM_PEER_VALUE("contend", contend, 0, SIM_PEER_FLOOD_MAX),
	SIM_READING("outcome", struct sim_peer, outcome),
	SIM_READING("transferred", struct sim_peer, transferred),
	SIM_READING("frames", struct sim_peer, frames),
	SIM_PEER_COUNTER("acked", acked),
	SIM_PEER_COUNTER("failed", failed),
	SIM_PEER_COUNTER("losses", link.losses),
	SIM_PEER_COUNTER("naks", link.naks),
	SIM_PEER_COUNTER("breaks", link.breaks),
	SIM_PEER_VALUE("monitor", link.monitor, 0, 1),
	SIM_PEER_COUNTER("received", received),
	SIM_PEER_COUNTER("partial", partial),
	SIM_READING("incoming", struct sim_peer, incoming),
	SIM_PEER_VALUE("expected", expected, 0, U16_MAX),
	SIM_PEER_COUNTER("good", good),
	SIM_PEER_COUNTER("wrong", wrong),
	SIM_PEER_COUNTER("out-of-sequence", out_of_sequence),
	SIM_PEER_VALUE("offer", offer, 0, SIM_IEBUS_MESSAGE_MAX),
	SIM_PEER_VALUE("refuse", refuse, 0, S32_MAX),
	SIM_PEER_VALUE("refuse-after", refuse_after, 0, SIM_IEBUS_MESSAGE_MAX),
	SIM_PEER_VALUE("full", full, 0, 1),
	SIM_PEER_VALUE("parity-field", link.parity_field, 0, SIM_IEBUS_DATA_FIELD),
	SIM_PEER_VALUE("bad-parities", link.bad_parities, 0, S32_MAX),
	SIM_PEER_VALUE("stop-after", link.stop_after, 0, 363),
	SIM_PEER_VALUE("locked", link.locked, 0, 1),
	SIM_PEER_VALUE("locker", link.locker, 0, 0xfff),
	{ }
};

#define SIM_PEER_MODEL(name, setup_fn, unit, first) {	\
	.compatible = "fewwire,sim-" name,		\
	.size = sizeof(struct sim_peer),		\
	.data = unit,					\
	.values = &sim_peer_values[first],		\
	.setup = setup_fn,				\
	.power_on = sim_peer_power_on,			\
	.changed = sim_peer_changed,			\
}

const struct sim_model sim_iebus_peer_models[] = {
	SIM_PEER_MODEL("iebus-peer", sim_peer_setup, NULL, SIM_HEAD_UNIT_VALUES),
	SIM_PEER_MODEL("avclan-head-unit", sim_head_unit_setup, &sim_avclan_head_unit, 0),
	SIM_PEER_MODEL("avclan-changer", sim_peer_setup, &sim_avclan_changer, SIM_HEAD_UNIT_VALUES),
	{ }
};
