// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the GPIO controller's protocol. Three instances of it share one simulated line, in
 * simulated time.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/iebus/link.c"
#include "../drivers/iebus/station.c"
#include "../drivers/iebus/wire.c"
#include "backend.h"

#define STEP_NS		1700
#define NODES		3

struct node {
	struct backend backend;
	struct iebus_wire wire;
	struct iebus_frame request;
	int outcome;
	struct iebus_frame last;
	unsigned int frames;
	unsigned int errors;
	/* One in this many samples is followed by a gap of up to 60 us, if the plan allows it. */
	unsigned int lateness_odds;
};

struct bus {
	struct node nodes[NODES];
	struct rnd_state random;
	struct wave wave;
	s64 now;
	bool level;
	s64 dominant_since;
	s64 longest_bit_ns;
};

static void node_tx_done(struct iebus_link *link, int error)
{
	container_of(link, struct node, wire.link)->outcome = error;
	link->request = NULL;
}

static void node_rx_done(struct iebus_link *link, const struct iebus_frame *frame, int error)
{
	struct node *node = container_of(link, struct node, wire.link);

	if (error)
		node->errors++;
	if (frame && !error) {
		node->last = *frame;
		node->frames++;
	}
}

static const struct iebus_link_ops node_ops = { .tx_done = node_tx_done, .rx_done = node_rx_done };

static u32 random_below(struct bus *bus, u32 below)
{
	return prandom_u32_state(&bus->random) % below;
}

static void node_event(struct backend *backend, const struct bitbang_event *event)
{
	iebus_wire_event(&container_of(backend, struct node, backend)->wire, event, &backend->plan);
}

static void node_sample(struct bus *bus, struct node *node)
{
	struct backend *backend = &node->backend;
	struct bitbang_event event = { };
	bool others = false;
	unsigned int i;

	if (bus->now < backend->now)
		return;

	for (i = 0; i < NODES; i++)
		others |= &bus->nodes[i] != node && bus->nodes[i].backend.active;

	backend_drive(backend, &event, false);
	backend_report(backend, &event, others || backend->active);
	if (node->lateness_odds && backend->plan.harmful_at == BITBANG_NEVER &&
	    !random_below(bus, node->lateness_odds))
		backend->now += random_below(bus, 60000);
}

/* Run until no request is pending, and the line has been idle for longer than any bit period. */
static void bus_run(struct bus *bus)
{
	s64 quiet_since = bus->now;
	struct node *node;
	bool level, busy;

	do {
		bus->now += STEP_NS;
		level = false;
		busy = false;
		for (node = bus->nodes; node < bus->nodes + NODES; node++) {
			node_sample(bus, node);
			level |= node->backend.active;
			if (node->wire.link.request)
				busy = true;
		}

		if (level && !bus->level)
			bus->dominant_since = bus->now;
		if (!level && bus->level && bus->now - bus->dominant_since < 100000)
			bus->longest_bit_ns = max(bus->longest_bit_ns,
						  bus->now - bus->dominant_since);
		bus->level = level;
		if (level)
			quiet_since = bus->now;
	} while (busy || bus->now - quiet_since < 600000);
}

static void node_request(struct bus *bus, struct node *node, u16 slave, u8 control, u16 len)
{
	node->request = (struct iebus_frame){
		.master = node->wire.link.stations.each[0].address,
		.slave = slave,
		.control = control,
		.announced = len,
	};
	prandom_bytes_state(&bus->random, node->request.data, sizeof(node->request.data));
	node->wire.link.request = &node->request;
	node->backend.kicked = true;
}

/* Node N has the address 0x100 + N. All nodes monitor, and their clocks differ by 1.4%. */
static int bus_init(struct kunit *test)
{
	struct bus *bus = kunit_kzalloc(test, sizeof(*bus), GFP_KERNEL);
	struct iebus_config config = { .count = 1 };
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, bus);
	for (i = 0; i < NODES; i++) {
		struct iebus_wire *wire = &bus->nodes[i].wire;

		config.addresses[0] = 0x100 + i;
		iebus_stations_set(&wire->link.stations, &config);
		iebus_wire_set_timing(wire, 1, IEBUS_CLOCK_6291 + (i - 1) * 90000);
		wire->link.ops = &node_ops;
		wire->link.monitor = true;
		bus->nodes[i].backend = (struct backend){ .event = node_event, .read_ns = STEP_NS };
		backend_start(&bus->nodes[i].backend, NSEC_PER_SEC);
	}
	prandom_seed_state(&bus->random, 1);
	bus->now = NSEC_PER_SEC;
	test->priv = bus;

	return 0;
}

static u32 header_ns(const u32 *t)
{
	return t[IEBUS_T_START] + t[IEBUS_T_START_GAP] + 44 * t[IEBUS_T_PERIOD] + t[IEBUS_T_IDLE];
}

/* Figure 2-1: a header takes 2090 us and a byte 410 us in mode 1, or 7330 and 1590 in mode 0. */
static void frame_times(struct kunit *test)
{
	struct iebus_wire *wire = &((struct bus *)test->priv)->nodes[0].wire;
	u32 *t = wire->t;

	iebus_wire_set_timing(wire, 1, IEBUS_CLOCK_6000);
	KUNIT_EXPECT_EQ(test, DIV_ROUND_CLOSEST(t[IEBUS_T_PERIOD], 100), 410);
	KUNIT_EXPECT_EQ(test, DIV_ROUND_CLOSEST(header_ns(t), 10000), 209);
	iebus_wire_set_timing(wire, 0, IEBUS_CLOCK_6000);
	KUNIT_EXPECT_EQ(test, DIV_ROUND_CLOSEST(t[IEBUS_T_PERIOD], 100), 1590);
	KUNIT_EXPECT_EQ(test, DIV_ROUND_CLOSEST(header_ns(t), 10000), 733);
}

static void the_lowest_address_wins_unless_another_broadcasts(struct kunit *test)
{
	struct bus *bus = test->priv;
	struct node *nodes = bus->nodes;

	node_request(bus, &nodes[1], 0x102, IEBUS_WRITE_DATA, 2);
	node_request(bus, &nodes[2], 0x101, IEBUS_WRITE_DATA, 2);
	bus_run(bus);
	KUNIT_EXPECT_EQ(test, nodes[1].outcome, 0);
	KUNIT_EXPECT_EQ(test, nodes[2].outcome, -EUSERS);
	KUNIT_EXPECT_TRUE(test, nodes[2].last.flags & IEBUS_FRAME_FOR_US);
	KUNIT_EXPECT_MEMEQ(test, nodes[2].last.data, nodes[1].request.data, 2);

	node_request(bus, &nodes[0], 0x101, IEBUS_WRITE_DATA, 1);
	node_request(bus, &nodes[2], 0x1ff, IEBUS_WRITE_DATA, 1);
	nodes[2].request.flags = IEBUS_MSG_BROADCAST;
	bus_run(bus);
	KUNIT_EXPECT_EQ(test, nodes[0].outcome, -EUSERS);
	KUNIT_EXPECT_EQ(test, nodes[0].last.master, 0x102);
	KUNIT_EXPECT_EQ(test, nodes[0].last.acks, 0);
}

static void a_full_slave_refuses_writes_and_says_so(struct kunit *test)
{
	struct bus *bus = test->priv;
	struct node *master = &bus->nodes[0];

	bus->nodes[1].wire.link.stations.full = true;
	node_request(bus, master, 0x101, IEBUS_WRITE_COMMAND, 1);
	bus_run(bus);
	KUNIT_EXPECT_EQ(test, master->outcome, -ECONNREFUSED);

	node_request(bus, master, 0x101, IEBUS_READ_STATUS, 0);
	bus_run(bus);
	KUNIT_EXPECT_EQ(test, master->request.len, 1);
	KUNIT_EXPECT_EQ(test, master->request.data[0], 0x52);
}

static void a_broadcast_neither_locks_nor_unlocks(struct kunit *test)
{
	struct bus *bus = test->priv;
	struct node *master = &bus->nodes[0], *slave = &bus->nodes[1];
	struct iebus_station *station = slave->wire.link.stations.each;

	node_request(bus, master, 0x1ff, IEBUS_WRITE_DATA_LOCK, IEBUS_MAX_FIELDS + 1);
	master->request.flags = IEBUS_MSG_BROADCAST;
	bus_run(bus);
	KUNIT_EXPECT_TRUE(test, slave->last.flags & IEBUS_FRAME_FOR_US);
	KUNIT_EXPECT_FALSE(test, station->locked);

	station->locked = true;
	station->lock_master = 0x100;
	node_request(bus, master, 0x1ff, IEBUS_WRITE_DATA_LOCK, 1);
	master->request.flags = IEBUS_MSG_BROADCAST;
	bus_run(bus);
	KUNIT_EXPECT_EQ(test, slave->last.len, 1);
	KUNIT_EXPECT_TRUE(test, station->locked);
}

/* Give the link a field with correct parity, whatever the link itself sends. */
static void link_input_field(struct iebus_link *link, u16 value, unsigned int bits,
			     bool acknowledged)
{
	while (bits--)
		iebus_link_input(link, value & BIT(bits));
	iebus_link_input(link, hweight16(value) & 1);
	if (acknowledged)
		iebus_link_input(link, 0);
}

static void a_slave_whose_length_is_changed_sends_nothing(struct kunit *test)
{
	struct iebus_link *link = &((struct bus *)test->priv)->nodes[0].wire.link;

	iebus_station_offer(link->stations.each, "a", 1, 0);
	iebus_link_begin(link, 0, false);
	iebus_link_input(link, 1);
	link_input_field(link, 0x440, 12, false);
	link_input_field(link, 0x100, 12, true);
	link_input_field(link, IEBUS_READ_DATA, 4, true);
	KUNIT_EXPECT_TRUE(test, link->sending);
	link_input_field(link, 0, 8, true);
	KUNIT_EXPECT_FALSE(test, link->sending);

	while (link->frame.fields < IEBUS_MAX_FIELDS)
		link_input_field(link, 0xff, 8, true);
	KUNIT_EXPECT_EQ(test, link->stations.each[0].offer_done, 0);
}

static void lateness_never_changes_a_byte(struct kunit *test)
{
	struct bus *bus = test->priv;
	struct node *master = &bus->nodes[0], *slave = &bus->nodes[1], *monitor = &bus->nodes[2];
	unsigned int round, whole = 0, len;
	u8 data[IEBUS_MAX_FIELDS];
	struct node *node;

	for (node = bus->nodes; node < bus->nodes + NODES; node++)
		node->lateness_odds = 3000;

	for (round = 0; round < 60; round++) {
		bool writes = round % 2;

		len = 1 + random_below(bus, 3);
		if (writes)
			node_request(bus, master, 0x101, IEBUS_WRITE_DATA, len);
		else
			node_request(bus, master, 0x101, IEBUS_READ_DATA, 0);
		memcpy(data, master->request.data, sizeof(data));
		iebus_station_offer(slave->wire.link.stations.each, data, len,
				    bus->now + NSEC_PER_SEC);
		/* Make sure that a read has to fetch the data. */
		if (!writes)
			master->request.data[0] ^= 0xff;
		slave->last.len = 0;
		monitor->last.len = 0;
		bus_run(bus);

		KUNIT_EXPECT_MEMEQ(test, master->request.data, data, master->request.len);
		KUNIT_EXPECT_MEMEQ(test, slave->last.data, data, slave->last.len);
		KUNIT_EXPECT_MEMEQ(test, monitor->last.data, data, monitor->last.len);
		if (!master->outcome && master->request.len == len)
			whole++;
	}

	KUNIT_EXPECT_GT(test, whole, 10);
	KUNIT_EXPECT_LT(test, whole, 55);
	KUNIT_EXPECT_GT(test, monitor->errors, 5);
	KUNIT_EXPECT_LT(test, bus->longest_bit_ns, 39000);
}

/* A monitor must decode a broadcast correctly or report an error, wherever a gap falls. */
static void a_gap_of_any_length_at_any_bit(struct kunit *test)
{
	struct bus *bus = test->priv;
	struct node *master = &bus->nodes[0], *monitor = &bus->nodes[2];
	struct backend *backend = &monitor->backend;
	unsigned int edge;
	u32 gap_ns;

	node_request(bus, master, 0x1ff, IEBUS_WRITE_DATA, 1);
	master->request.flags = IEBUS_MSG_BROADCAST;
	master->backend.written = &bus->wave;
	bus_run(bus);
	backend->wave = &bus->wave;

	for (edge = 0; edge < bus->wave.count; edge += 2) {
		for (gap_ns = 2000; gap_ns < 3 * NSEC_PER_MSEC;
		     gap_ns += clamp(gap_ns / 4, 3000U, 500000U)) {
			backend_start(backend, bus->wave.edges[0] - 100000);
			iebus_wire_abort(&monitor->wire, 0);
			monitor->frames = 0;
			monitor->errors = 0;
			backend_poll(backend,
				     bus->wave.edges[edge] - 20000 + random_below(bus, 39000));
			backend->now += gap_ns;
			backend_poll(backend, max(backend->now, bus->wave.end) + NSEC_PER_MSEC);

			KUNIT_ASSERT_TRUE_MSG(test, monitor->frames == 1 ||
					      (monitor->errors && gap_ns > 2000),
					      "%u ns at edge %u", gap_ns, edge);
			KUNIT_ASSERT_TRUE(test, monitor->last.master == 0x100 &&
					  monitor->last.slave == 0x1ff && monitor->last.len == 1 &&
					  monitor->last.data[0] == master->request.data[0]);
		}
	}
}

/* Return whether a monitor gets a frame if its first sample is @late_ns into the start bit. */
static bool receives_when_late(struct bus *bus, unsigned int mode, u32 late_ns)
{
	struct node *master = &bus->nodes[0], *monitor = &bus->nodes[2], *node;

	for (node = bus->nodes; node < bus->nodes + NODES; node++)
		iebus_wire_set_timing(&node->wire, mode, IEBUS_CLOCK_6291);

	bus->wave.count = 0;
	master->backend.written = &bus->wave;
	node_request(bus, master, 0x101, IEBUS_WRITE_DATA, 1);
	bus_run(bus);

	monitor->frames = 0;
	monitor->backend.wave = &bus->wave;
	backend_start(&monitor->backend, bus->wave.edges[0] + late_ns);
	iebus_wire_abort(&monitor->wire, 0);
	backend_poll(&monitor->backend, bus->wave.end + STEP_NS * 100);

	return monitor->frames;
}

/* The manual's limits of 130 and 21 us include the two samples that find the edges. */
static void how_late_a_start_bit_may_be_seen(struct kunit *test)
{
	struct bus *bus = test->priv;

	KUNIT_EXPECT_TRUE(test, receives_when_late(bus, 1, 130000 - 2 * STEP_NS));
	KUNIT_EXPECT_FALSE(test, receives_when_late(bus, 1, 133000));
	KUNIT_EXPECT_TRUE(test, receives_when_late(bus, 0, 21000 - 2 * STEP_NS));
	KUNIT_EXPECT_FALSE(test, receives_when_late(bus, 0, 22000));
}

static void frames_join_by_their_length_fields(struct kunit *test)
{
	struct iebus_frame frame = { .announced = 5, .len = 2, .data = "ab" };
	struct iebus_assembly assembly = { };
	u8 data[IEBUS_MAX_LEN];

	KUNIT_EXPECT_FALSE(test, iebus_assemble(&assembly, data, &frame));
	frame = (struct iebus_frame){ .announced = 3, .len = 1, .data = "c" };
	frame.flags = IEBUS_FRAME_UNCONFIRMED;
	KUNIT_EXPECT_TRUE(test, iebus_assemble(&assembly, data, &frame));
	/* The sender did not see that byte acknowledged. */
	frame = (struct iebus_frame){ .announced = 3, .len = 2, .data = "cd" };
	KUNIT_EXPECT_TRUE(test, iebus_assemble(&assembly, data, &frame));
	KUNIT_EXPECT_EQ(test, assembly.done, 4);
	KUNIT_EXPECT_MEMEQ(test, data, "abcd", 4);

	frame = (struct iebus_frame){ .announced = 2, .len = 2, .data = "xy" };
	KUNIT_EXPECT_FALSE(test, iebus_assemble(&assembly, data, &frame));
	KUNIT_EXPECT_EQ(test, assembly.total, 2);
}

static struct kunit_case iebus_wire_cases[] = {
	KUNIT_CASE(frame_times),
	KUNIT_CASE(the_lowest_address_wins_unless_another_broadcasts),
	KUNIT_CASE(a_full_slave_refuses_writes_and_says_so),
	KUNIT_CASE(a_broadcast_neither_locks_nor_unlocks),
	KUNIT_CASE(a_slave_whose_length_is_changed_sends_nothing),
	KUNIT_CASE(lateness_never_changes_a_byte),
	KUNIT_CASE(a_gap_of_any_length_at_any_bit),
	KUNIT_CASE(how_late_a_start_bit_may_be_seen),
	KUNIT_CASE(frames_join_by_their_length_fields),
	{ }
};

static struct kunit_suite iebus_wire_suite = {
	.name = "iebus-wire",
	.init = bus_init,
	.test_cases = iebus_wire_cases,
};

kunit_test_suite(iebus_wire_suite);

MODULE_DESCRIPTION("KUnit tests of the IEBus protocol");
MODULE_LICENSE("GPL");
