/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * The debugfs interface between simctl and the virtual board. It may change with the board,
 * so scripts should call simctl instead. There are three files:
 *
 * control: Write one command of at most SIM_COMMAND_MAX bytes, then read its reply from the
 *	same descriptor. If the write fails, the reply is the error message.
 * trace: Holds the samples of the last trace, in order of time. The reply to "trace stop"
 *	is the trace's length in ns, followed by the names of its nets. A sample's channel
 *	is an index into those names. Every channel has a sample at time 0.
 * replay: Write a struct sim_replay in a single call, which returns when the recording
 *	has been played. If the write fails, read the error message from the same descriptor.
 */
#ifndef _UAPI_LINUX_FEWWIRE_SIM_H
#define _UAPI_LINUX_FEWWIRE_SIM_H

#include <linux/types.h>

#define SIM_DEBUGFS		"fewwire-sim"
#define SIM_COMMAND_MAX		8192
#define SIM_NAME_MAX		32
#define SIM_SAMPLES_MAX		(4 << 20)
#define SIM_TIME_MAX		((1ULL << 56) - 1)

/* A sample holds the time of a change in ns from the start, a channel, and its new level. */
#define SIM_SAMPLE(ns, channel, level)	((__u64)(ns) << 8 | (channel) << 1 | (level))
#define SIM_SAMPLE_NS(sample)		((sample) >> 8)
#define SIM_SAMPLE_CHANNEL(sample)	((sample) >> 1 & 0x7f)
#define SIM_SAMPLE_LEVEL(sample)	((sample) & 1)

/* Leave the nets' devices plugged in, so that they respond to the recording. */
#define SIM_REPLAY_KEEP_MODELS	0x1
/* The samples are followed by the net names of channels 1 and up, SIM_NAME_MAX bytes each. */
#define SIM_REPLAY_MORE_NETS	0x2
#define SIM_REPLAY_NETS_MAX	8

/**
 * struct sim_replay - a recording to play onto nets
 * @net: the name of channel 0's net, ending in a NUL
 * @flags: SIM_REPLAY_*
 * @count: the number of samples, from 1 to SIM_SAMPLES_MAX
 * @samples: the samples, in order of time. The nets are released after the last sample.
 */
struct sim_replay {
	char net[SIM_NAME_MAX];
	__u32 flags;
	__u32 count;
	__u64 samples[];
};

#endif /* _UAPI_LINUX_FEWWIRE_SIM_H */
