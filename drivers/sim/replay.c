// SPDX-License-Identifier: GPL-2.0-only
/*
 * Plays a recording onto nets.
 */

#include <linux/delay.h>
#include <linux/fewwire-sim.h>
#include <linux/overflow.h>
#include <linux/sched/signal.h>

#include "board.h"

/* Lets the caller go to sleep before the first edge. */
#define SIM_REPLAY_LEAD_NS	(1 * NSEC_PER_MSEC)
/* Other buses are quiet if they have no edge for this long, which is awaited so often. */
#define SIM_REPLAY_LULL_US	4000
#define SIM_REPLAY_LULL_TRIES	60
/* Bounds the edges that pile up for the next access to play out. */
#define SIM_REPLAY_SLICE	256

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

	sim_drive(pin, pulled ? SIM_RELEASE : pin->net->output[level]);
	if (player->next < player->replay->count)
		sim_schedule(event, sim_replay_time(player, player->next));
}

/* Returns the number of channels, or 0 if the request's size and flags do not fit it. */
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

static void sim_replay_set_models_aside(struct sim_board *board, u64 nets, bool aside)
{
	struct sim_device *dev;

	list_for_each_entry(dev, &board->devices, node) {
		if (!(dev->nets & nets))
			continue;

		if (aside && dev->plugged) {
			sim_device_unplug(dev);
			dev->set_aside = true;
		} else if (!aside && dev->set_aside) {
			sim_device_plug(dev);
			dev->set_aside = false;
		}
	}
}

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

static u32 sim_replay_other_edges(struct sim_board *board, u64 nets)
{
	unsigned long flags = sim_enter(board);
	u32 edges = 0, i;

	for (i = 0; i < board->net_count; i++)
		if (!(board->nets[i].reach & nets))
			edges += board->nets[i].edges;
	sim_leave(board, flags);

	return edges;
}

/*
 * While the guest waits for a file from the host, its clock leaps to the next
 * thing that takes work. So a replay would most often begin in a 1-Wire search.
 */
static void sim_replay_await_lull(struct sim_board *board, u64 nets)
{
	unsigned int tries = SIM_REPLAY_LULL_TRIES;
	u32 before;

	if (sim_now(board) - board->last_access > SIM_REPLAY_LULL_US * NSEC_PER_USEC)
		return;

	do {
		before = sim_replay_other_edges(board, nets);
		fsleep(SIM_REPLAY_LULL_US);
	} while (sim_replay_other_edges(board, nets) != before && --tries);
}

int sim_replay(struct sim_board *board, const void *request, size_t size, struct seq_buf *reply)
{
	struct sim_player player = { .replay = request };
	const struct sim_replay *replay = request;
	unsigned long flags;
	unsigned int i;
	bool aside;
	int ret;

	player.channels = sim_replay_channels(replay, size);
	ret = sim_replay_check(&player, reply) ?: sim_replay_connect(board, &player, reply);
	if (ret)
		return ret;

	aside = !(replay->flags & SIM_REPLAY_KEEP_MODELS);
	sim_replay_await_lull(board, player.nets);

	flags = sim_enter(board);
	if (aside)
		sim_replay_set_models_aside(board, player.nets, true);
	player.start = board->now + SIM_REPLAY_LEAD_NS;
	sim_schedule(&player.event, sim_replay_time(&player, 0));
	sim_leave(board, flags);

	ret = sim_replay_wait(board, &player);

	flags = sim_enter(board);
	sim_cancel(&player.event);
	for (i = 0; i < player.channels; i++)
		sim_drive(&player.pins[i], SIM_RELEASE);
	sim_leave(board, flags);

	/* The models come back to nets that have settled. */
	if (aside) {
		flags = sim_enter(board);
		sim_replay_set_models_aside(board, player.nets, false);
		sim_leave(board, flags);
	}

	return ret;
}
