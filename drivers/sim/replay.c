// SPDX-License-Identifier: GPL-2.0-only
/*
 * Plays a recorded waveform onto nets, for "simctl replay".
 */

#include <linux/delay.h>
#include <linux/fewwire-sim.h>
#include <linux/overflow.h>
#include <linux/sched/signal.h>

#include "board.h"

/* The delay before the first edge, which gives the caller time to go to sleep. */
#define SIM_REPLAY_LEAD_NS	(1 * NSEC_PER_MSEC)
/* The other buses count as idle after this long without an edge. */
#define SIM_REPLAY_IDLE_US	4000
#define SIM_REPLAY_IDLE_TRIES	60
/*
 * The board is advanced after this many edges. Otherwise a driver's next GPIO access would have
 * to simulate them all.
 */
#define SIM_REPLAY_SLICE	256

/* The state of a replay. Each channel of the recording has a pin on one net. */
struct sim_player {
	struct sim_pin pins[SIM_REPLAY_NETS_MAX];
	unsigned int channels;
	u64 nets;
	struct sim_event event;
	const struct sim_replay *replay;
	unsigned int next;
	s64 start;
};

static s64 sim_replay_time(const struct sim_player *player, unsigned int index)
{
	return player->start + SIM_SAMPLE_NS(player->replay->samples[index]);
}

static void sim_replay_edge(struct sim_event *event, s64 now)
{
	struct sim_player *player = container_of(event, struct sim_player, event);
	u64 sample = player->replay->samples[player->next++];
	struct sim_pin *pin = &player->pins[SIM_SAMPLE_CHANNEL(sample)];
	bool level = SIM_SAMPLE_LEVEL(sample);
	bool pulled = !pin->net->push_pull && level != pin->net->wired_or;

	/* The idle level comes from the net's pull-up or pull-down, and is not driven. */
	sim_drive(pin, pulled ? SIM_RELEASE : pin->net->output[level]);
	if (player->next < player->replay->count)
		sim_schedule(event, sim_replay_time(player, player->next));
}

/* Return the number of channels, or 0 if the request's size and flags are inconsistent. */
static unsigned int sim_replay_channels(const struct sim_replay *replay, size_t size)
{
	size_t names;

	if (size < sizeof(*replay) || !replay->count ||
	    replay->flags & ~(SIM_REPLAY_KEEP_MODELS | SIM_REPLAY_MORE_NETS) ||
	    check_sub_overflow(size, struct_size(replay, samples, replay->count), &names))
		return 0;
	if (!(replay->flags & SIM_REPLAY_MORE_NETS))
		return names ? 0 : 1;
	if (names % SIM_NAME_MAX || names / SIM_NAME_MAX >= SIM_REPLAY_NETS_MAX)
		return 0;

	return 1 + names / SIM_NAME_MAX;
}

static int sim_replay_check(const struct sim_player *player, struct seq_buf *reply)
{
	const struct sim_replay *replay = player->replay;
	unsigned int i;

	if (!player->channels)
		return sim_refuse(reply, -EINVAL, "malformed request");

	for (i = 0; i < replay->count; i++)
		if (SIM_SAMPLE_CHANNEL(replay->samples[i]) >= player->channels ||
		    (i && SIM_SAMPLE_NS(replay->samples[i]) <
			  SIM_SAMPLE_NS(replay->samples[i - 1])))
			return sim_refuse(reply, -EINVAL, "sample %u is out of place", i);

	return 0;
}

/* Look up the net of each channel, and prepare the player's event. */
static int sim_replay_connect(struct sim_board *board, struct sim_player *player,
			      struct seq_buf *reply)
{
	const struct sim_replay *replay = player->replay;
	const char *more = (const char *)(replay->samples + replay->count);
	unsigned int i;

	for (i = 0; i < player->channels; i++) {
		const char *name = i ? more + (i - 1) * SIM_NAME_MAX : replay->net;
		struct sim_net *net;

		if (!memchr(name, 0, SIM_NAME_MAX))
			return sim_refuse(reply, -EINVAL, "malformed request");

		net = sim_net_find(board, name);
		if (!net)
			return sim_refuse(reply, -ENOENT, "no net is called %s", name);
		if (player->nets & net->mask)
			return sim_refuse(reply, -EINVAL, "%s is named twice", name);

		player->pins[i].net = net;
		player->nets |= net->mask;
	}
	sim_net_event_init(&player->event, player->pins[0].net, sim_replay_edge);
	player->event.nets = player->nets;

	return 0;
}

/* Unplug the devices on @nets, or plug those devices back in. Needs the board's lock. */
static void sim_replay_set_unplugged(struct sim_board *board, u64 nets, bool unplug)
{
	struct sim_device *dev;

	list_for_each_entry(dev, &board->devices, node) {
		if (!(dev->nets & nets))
			continue;

		if (unplug && dev->plugged) {
			sim_device_unplug(dev);
			dev->replug_after_replay = true;
		} else if (!unplug && dev->replug_after_replay) {
			sim_device_plug(dev);
			dev->replug_after_replay = false;
		}
	}
}

/* Sleep until the last edge has been played. Return 0 or -EINTR. */
static int sim_replay_wait(struct sim_board *board, const struct sim_player *player)
{
	unsigned int index = 0, last = player->replay->count - 1;

	do {
		index = min(index + SIM_REPLAY_SLICE, last);
		if (sim_sleep_until(board, sim_replay_time(player, index), TASK_INTERRUPTIBLE))
			return -EINTR;
		sim_leave(board, sim_enter(board));
	} while (index < last);

	return 0;
}

/* Return the total number of edges on the nets that cannot affect @nets. */
static u32 sim_replay_other_edges(struct sim_board *board, u64 nets)
{
	unsigned long flags = sim_enter(board);
	u32 edges = 0, i;

	for (i = 0; i < board->net_count; i++)
		if (!(board->nets[i].affected_nets & nets))
			edges += board->nets[i].edges;
	sim_leave(board, flags);

	return edges;
}

/*
 * Wait, for a bounded time, until the other buses are idle. While the guest waits for a file
 * from the host, its clock skips ahead to the next timer that does work. Without this wait,
 * most replays would therefore begin during a periodic 1-Wire search.
 */
static void sim_replay_wait_for_idle(struct sim_board *board, u64 nets)
{
	unsigned int tries = SIM_REPLAY_IDLE_TRIES;
	u32 before;

	if (sim_now(board) - board->last_access > SIM_REPLAY_IDLE_US * NSEC_PER_USEC)
		return;

	do {
		before = sim_replay_other_edges(board, nets);
		fsleep(SIM_REPLAY_IDLE_US);
	} while (sim_replay_other_edges(board, nets) != before && --tries);
}

/* Play @request, a struct sim_replay of @size bytes, and sleep until it has ended. */
int sim_replay(struct sim_board *board, const void *request, size_t size, struct seq_buf *reply)
{
	struct sim_player player = { .replay = request };
	const struct sim_replay *replay = request;
	unsigned long flags;
	unsigned int i;
	bool unplug;
	int ret;

	player.channels = sim_replay_channels(replay, size);
	ret = sim_replay_check(&player, reply);
	if (ret)
		return ret;

	ret = sim_replay_connect(board, &player, reply);
	if (ret)
		return ret;

	unplug = !(replay->flags & SIM_REPLAY_KEEP_MODELS);
	sim_replay_wait_for_idle(board, player.nets);

	flags = sim_enter(board);
	if (unplug)
		sim_replay_set_unplugged(board, player.nets, true);
	player.start = board->now + SIM_REPLAY_LEAD_NS;
	sim_schedule(&player.event, sim_replay_time(&player, 0));
	sim_leave(board, flags);

	ret = sim_replay_wait(board, &player);

	flags = sim_enter(board);
	sim_cancel(&player.event);
	for (i = 0; i < player.channels; i++)
		sim_drive(&player.pins[i], SIM_RELEASE);
	sim_leave(board, flags);

	/* Lock the board anew, so that the nets have settled before the devices are plugged in. */
	if (unplug) {
		flags = sim_enter(board);
		sim_replay_set_unplugged(board, player.nets, false);
		sim_leave(board, flags);
	}

	return ret;
}
