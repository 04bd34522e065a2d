// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the IEBus core's splitting and reassembly of messages. One controller sends to another
 * through a fake driver, which breaks frames at random.
 */

#include <kunit/test.h>
#include <linux/export.h>
#include <linux/prandom.h>

/* The core's sources are compiled into this module, without their exports and tracepoint. */
#undef EXPORT_SYMBOL_GPL
#define EXPORT_SYMBOL_GPL(...)
#define IEBUS_TRACE_H
#define trace_iebus_message(...)

#include "../drivers/iebus/receive.c"
#include "../drivers/iebus/transfer.c"

struct pair {
	struct iebus_controller sender;
	struct iebus_controller receiver;
	struct iebus_subscriber sub;
	struct rnd_state random;
	struct iebus_msg sent;
	unsigned int intact;	/* deliveries that equal the message sent */
	unsigned int wrong;	/* deliveries that are neither intact nor flagged */
	unsigned int flagged;	/* tails of a broadcast that had IEBUS_MSG_AFTER_LOSS */
	u32 last_flags;
	u64 now_ns;
	bool lost;
};

/* Every address counts as one of the sender's own. */
int iebus_address_index(const struct iebus_config *config, u32 address)
{
	return 0;
}

static u32 random_below(struct pair *pair, u32 below)
{
	return prandom_u32_state(&pair->random) % below;
}

static void pair_deliver(struct iebus_subscriber *sub, const struct iebus_msg *msg)
{
	struct pair *pair = container_of(sub, struct pair, sub);

	pair->last_flags = msg->flags;
	if (msg->len == pair->sent.len && !memcmp(msg->data, pair->sent.data, msg->len))
		pair->intact++;
	else if (msg->flags & IEBUS_MSG_AFTER_LOSS && msg->flags & IEBUS_MSG_BROADCAST &&
		 !memcmp(msg->data, pair->sent.data + pair->sent.len - msg->len, msg->len))
		pair->flagged++;
	else
		pair->wrong++;
}

enum fault {
	SENDER_LATE,
	SENDER_LATE_IN_ACK,
	RECEIVER_LATE,
	RECEIVER_LATE_IN_ACK,
	RECEIVER_MISSES_HEADER,
	FAULTS
};

/* Pass a frame to the receiver. One frame in three has a fault, at the byte whose index is @at. */
static int pair_send_frame(void *priv, struct iebus_frame *frame, unsigned int retries)
{
	unsigned int max_len = min_t(u16, frame->announced, IEBUS_MAX_FIELDS);
	bool broadcast = frame->flags & IEBUS_MSG_BROADCAST;
	struct pair *pair = priv;
	enum fault fault = random_below(pair, 3 * FAULTS);
	unsigned int at = random_below(pair, 2) ? max_len - 1 : random_below(pair, max_len);
	bool in_ack = fault == SENDER_LATE_IN_ACK || fault == RECEIVER_LATE_IN_ACK;
	struct iebus_frame received;

	frame->timestamp_ns = ktime_get_ns();
	frame->len = max_len;
	received = *frame;
	received.flags |= IEBUS_FRAME_FOR_US;
	if (pair->lost)
		received.flags |= IEBUS_MSG_AFTER_LOSS;

	if (fault < FAULTS) {
		received.len = at;
		received.flags |= IEBUS_FRAME_BROKEN;
		if (in_ack) {
			received.len++;
			received.flags |= IEBUS_FRAME_UNCONFIRMED;
		}

		/* The sender of a broadcast does not notice that a receiver was late. */
		if (fault < RECEIVER_LATE || !broadcast) {
			frame->len = at;
			if (fault == RECEIVER_LATE_IN_ACK && random_below(pair, 2))
				frame->len++;
		}
	}

	pair->lost = fault < FAULTS;
	if (fault == RECEIVER_MISSES_HEADER && !broadcast) {
		frame->len = 0;
		return -ENXIO;
	}
	if (fault != RECEIVER_MISSES_HEADER)
		iebus_frame_received(&pair->receiver, &received);

	if (fault == SENDER_LATE_IN_ACK)
		frame->flags |= IEBUS_FRAME_UNCONFIRMED;

	return fault < RECEIVER_LATE ? -ETIME : 0;
}

static const struct iebus_controller_ops pair_ops = { .send_frame = pair_send_frame };

static struct pair *pair_create(struct kunit *test)
{
	struct pair *pair = kunit_kzalloc(test, sizeof(*pair), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, pair);
	prandom_seed_state(&pair->random, 1);
	pair->sender.ops = &pair_ops;
	pair->sender.priv = pair;
	mutex_init(&pair->sender.bus_lock);
	mutex_init(&pair->sender.rx_lock);
	mutex_init(&pair->receiver.rx_lock);
	pair->receiver.config.mode = 1;
	pair->sub.filter.flags = IEBUS_FILTER_MESSAGES;
	pair->sub.deliver = pair_deliver;
	INIT_LIST_HEAD(&pair->receiver.subscribers);
	list_add(&pair->sub.node, &pair->receiver.subscribers);

	return pair;
}

/*
 * Send a random message. Callers use a new @master each time, so that a message's length cannot
 * be mistaken for the remainder of the message before it.
 */
static int pair_send(struct pair *pair, u16 master, u32 flags)
{
	struct iebus_msg msg;

	pair->sent = (struct iebus_msg){
		.flags = flags,
		.master = master,
		.control = IEBUS_WRITE_DATA,
		.len = 1 + random_below(pair, random_below(pair, 2) ? 8 : 130),
	};
	prandom_bytes_state(&pair->random, pair->sent.data, pair->sent.len);
	pair->intact = 0;
	msg = pair->sent;

	guard(mutex)(&pair->sender.bus_lock);

	return iebus_transfer(&pair->sender, &msg);
}

static void a_message_arrives_once_if_it_was_sent(struct kunit *test)
{
	struct pair *pair = pair_create(test);
	unsigned int round, failed = 0;
	int ret;

	for (round = 0; round < 2000; round++) {
		ret = pair_send(pair, round, 0);
		KUNIT_ASSERT_LE(test, pair->intact, 1);
		KUNIT_ASSERT_TRUE(test, ret || pair->intact);
		KUNIT_ASSERT_EQ(test, pair->wrong, 0);
		if (ret)
			failed++;
	}
	KUNIT_EXPECT_GT(test, failed, 100);
	KUNIT_EXPECT_LT(test, failed, 700);
}

static void a_broadcast_is_whole_or_a_flagged_tail(struct kunit *test)
{
	struct pair *pair = pair_create(test);
	unsigned int round, intact = 0;

	for (round = 0; round < 1000; round++) {
		pair_send(pair, round, IEBUS_MSG_BROADCAST);
		KUNIT_ASSERT_LE(test, pair->intact, 1);
		KUNIT_ASSERT_EQ(test, pair->wrong, 0);
		intact += pair->intact;
	}
	KUNIT_EXPECT_GT(test, intact, 500);
	KUNIT_EXPECT_LT(test, pair->flagged, 50);
}

static void a_broken_broadcast_takes_no_other_for_its_rest(struct kunit *test)
{
	u32 flags = IEBUS_MSG_BROADCAST | IEBUS_FRAME_FOR_US;
	struct iebus_frame broken = {
		.timestamp_ns = 1, .flags = flags | IEBUS_FRAME_BROKEN, .announced = 11, .len = 7,
	};
	struct iebus_frame next = { .timestamp_ns = 2, .flags = flags, .announced = 4, .len = 4 };
	struct pair *pair = pair_create(test);

	pair->sent.len = 4;
	iebus_frame_received(&pair->receiver, &broken);
	iebus_frame_received(&pair->receiver, &next);
	KUNIT_EXPECT_EQ(test, pair->intact, 1);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&pair->receiver.stats[IEBUS_ABANDONED_MESSAGES]), 1);
}

static void a_broadcast_is_not_joined_across_a_loss(struct kunit *test)
{
	u32 flags = IEBUS_MSG_BROADCAST | IEBUS_FRAME_FOR_US;
	struct pair *pair = pair_create(test);
	u16 len = iebus_max_fields(pair->receiver.config.mode);
	struct iebus_frame head = {
		.timestamp_ns = 1, .flags = flags, .announced = len + 4, .len = len,
	};
	struct iebus_frame other = {
		.timestamp_ns = 2, .flags = flags | IEBUS_MSG_AFTER_LOSS, .announced = 4, .len = 4,
	};

	iebus_frame_received(&pair->receiver, &head);
	iebus_frame_received(&pair->receiver, &other);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&pair->receiver.stats[IEBUS_RX_MESSAGES]), 0);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&pair->receiver.stats[IEBUS_ABANDONED_MESSAGES]), 1);
}

/* Receive a frame of zeros. Returns whether a message with IEBUS_MSG_AFTER_LOSS was delivered. */
static bool pair_receive(struct pair *pair, u16 master, u32 flags, u16 announced)
{
	struct iebus_frame frame = {
		.timestamp_ns = ++pair->now_ns,
		.flags = flags | IEBUS_FRAME_FOR_US,
		.master = master,
		.announced = announced,
		.len = min_t(u16, announced, IEBUS_MAX_FIELDS),
	};

	pair->last_flags = 0;
	iebus_frame_received(&pair->receiver, &frame);

	return pair->last_flags & IEBUS_MSG_AFTER_LOSS;
}

static long pair_count(struct pair *pair, enum iebus_stat stat)
{
	return atomic_long_read(&pair->receiver.stats[stat]);
}

static void a_tail_is_flagged_even_after_another_message(struct kunit *test)
{
	struct pair *pair = pair_create(test);

	KUNIT_EXPECT_TRUE(test,
			  pair_receive(pair, 1, IEBUS_MSG_BROADCAST | IEBUS_MSG_AFTER_LOSS, 1));
	KUNIT_EXPECT_FALSE(test, pair_receive(pair, 2, 0, 1));
	KUNIT_EXPECT_TRUE(test, pair_receive(pair, 2, IEBUS_MSG_BROADCAST, 8));
	KUNIT_EXPECT_FALSE(test, pair_receive(pair, 2, IEBUS_MSG_BROADCAST, 8));
	pair->now_ns += IEBUS_RESUME_NS;
	KUNIT_EXPECT_FALSE(test, pair_receive(pair, 3, IEBUS_MSG_BROADCAST, 8));
}

static void a_dropped_message_passes_its_loss_on(struct kunit *test)
{
	struct pair *pair = pair_create(test);

	pair_receive(pair, 1, IEBUS_MSG_BROADCAST, 40);
	pair_receive(pair, 1, IEBUS_MSG_BROADCAST | IEBUS_MSG_AFTER_LOSS, 8);
	KUNIT_EXPECT_TRUE(test, pair_receive(pair, 2, 0, 1));
}

static void the_rest_of_an_evicted_message_is_flagged(struct kunit *test)
{
	struct pair *pair = pair_create(test);
	u16 master;

	for (master = 0; master < IEBUS_RX_SLOTS; master++)
		pair_receive(pair, master, 0, 40);
	KUNIT_EXPECT_FALSE(test, pair_receive(pair, master, 0, 1));
	KUNIT_EXPECT_TRUE(test, pair_receive(pair, 0, 0, 8));
	KUNIT_EXPECT_FALSE(test, pair_receive(pair, 1, 0, 8));
	KUNIT_EXPECT_EQ(test, pair->last_flags, IEBUS_MSG_JOINED);
}

static void frames_join_for_half_a_second(struct kunit *test)
{
	struct pair *pair = pair_create(test);

	pair_receive(pair, 1, 0, 40);
	pair->now_ns += 499 * NSEC_PER_MSEC;
	pair_receive(pair, 1, 0, 8);
	KUNIT_EXPECT_EQ(test, pair->last_flags, IEBUS_MSG_JOINED);

	pair_receive(pair, 1, 0, 40);
	pair->now_ns += 500 * NSEC_PER_MSEC;
	pair_receive(pair, 1, 0, 8);
	KUNIT_EXPECT_EQ(test, pair->last_flags, 0);
}

static void no_message_is_joined_across_a_sleep(struct kunit *test)
{
	struct pair *pair = pair_create(test);

	pair_receive(pair, 1, 0, 40);
	iebus_receive_suspend(&pair->receiver, true);
	/* The driver reports this frame while it is suspending. */
	pair_receive(pair, 2, 0, 40);
	iebus_receive_suspend(&pair->receiver, false);
	pair_receive(pair, 1, 0, 8);
	pair_receive(pair, 2, 0, 8);
	KUNIT_EXPECT_EQ(test, pair_count(pair, IEBUS_RX_MESSAGES), 0);
	KUNIT_EXPECT_EQ(test, pair_count(pair, IEBUS_ABANDONED_MESSAGES), 2);

	pair_receive(pair, 1, 0, 40);
	pair_receive(pair, 1, 0, 8);
	KUNIT_EXPECT_EQ(test, pair_count(pair, IEBUS_RX_MESSAGES), 1);
}

static void a_suspended_controller_is_not_called(struct kunit *test)
{
	struct pair *pair = pair_create(test);

	iebus_receive_suspend(&pair->sender, true);
	KUNIT_EXPECT_EQ(test, pair_send(pair, 1, 0), -ESHUTDOWN);
	KUNIT_EXPECT_EQ(test, pair_count(pair, IEBUS_RX_FRAMES), 0);
}

static struct kunit_case iebus_core_cases[] = {
	KUNIT_CASE(a_message_arrives_once_if_it_was_sent),
	KUNIT_CASE(a_broadcast_is_whole_or_a_flagged_tail),
	KUNIT_CASE(a_broken_broadcast_takes_no_other_for_its_rest),
	KUNIT_CASE(a_broadcast_is_not_joined_across_a_loss),
	KUNIT_CASE(a_tail_is_flagged_even_after_another_message),
	KUNIT_CASE(a_dropped_message_passes_its_loss_on),
	KUNIT_CASE(the_rest_of_an_evicted_message_is_flagged),
	KUNIT_CASE(frames_join_for_half_a_second),
	KUNIT_CASE(no_message_is_joined_across_a_sleep),
	KUNIT_CASE(a_suspended_controller_is_not_called),
	{ }
};

static struct kunit_suite iebus_core_suite = {
	.name = "iebus-core",
	.test_cases = iebus_core_cases,
};

kunit_test_suite(iebus_core_suite);

MODULE_DESCRIPTION("KUnit tests of IEBus messages in several frames");
MODULE_LICENSE("GPL");
