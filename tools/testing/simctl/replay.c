// SPDX-License-Identifier: GPL-2.0-only
/*
 * "simctl replay": reads a capture and sends it to the board to be played.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "simctl.h"
#include "vcd.h"

static const char usage[] =
	"usage: simctl replay [--keep-models] NET[,NET]... FILE.vcd [SIGNAL[,SIGNAL]...]";

struct channel {
	const char *net;
	const char *signal;
	struct vcd_wave wave;
	/* The number of samples of @wave that have been copied into the request. */
	size_t merged;
};

/* Split the lists of nets and signals into @channels. Return the number of channels. */
static unsigned int replay_parse(struct channel *channels, char *nets, char *signals)
{
	unsigned int i, count;

	for (count = 0; nets; count++) {
		if (count == SIM_REPLAY_NETS_MAX)
			errx(EXIT_USAGE, "at most %d nets can be played", SIM_REPLAY_NETS_MAX);

		channels[count].net = strsep(&nets, ",");
		if (strlen(channels[count].net) >= SIM_NAME_MAX)
			errx(EXIT_FAILURE, "no net is called %s", channels[count].net);
	}

	/*
	 * With one net the signal is not split, so its name may contain a comma. If it is NULL,
	 * vcd_read() chooses the signal.
	 */
	if (count == 1) {
		channels[0].signal = signals;
	} else if (!signals) {
		for (i = 0; i < count; i++)
			channels[i].signal = channels[i].net;
	} else {
		for (i = 0; i < count; i++)
			channels[i].signal = strsep(&signals, ",");
		if (signals || !channels[count - 1].signal)
			errx(EXIT_USAGE, "%u nets need %u signals", count, count);
	}

	return count;
}

/* Read each channel's signal from the file. Return the total number of samples. */
static size_t replay_load(struct channel *channels, unsigned int count, const char *path)
{
	FILE *file = fopen(path, "r");
	struct vcd_error error;
	size_t samples = 0;
	unsigned int i;

	if (!file)
		err(EXIT_FAILURE, "%s", path);

	for (i = 0; i < count; i++) {
		if (i && fseek(file, 0, SEEK_SET))
			err(EXIT_FAILURE, "%s", path);
		if (vcd_read(file, channels[i].signal, channels[i].net, &channels[i].wave, &error))
			errx(EXIT_FAILURE, "%s:%lu: %s", path, error.line, error.reason);

		samples += channels[i].wave.count;
		if (samples > SIM_SAMPLES_MAX)
			errx(EXIT_FAILURE, "%s: too many samples; the board takes %d",
			     path, SIM_SAMPLES_MAX);
	}
	fclose(file);

	return samples;
}

/* Take the earliest remaining sample. At equal times, the lowest channel comes first. */
static __u64 replay_merge_next(struct channel *channels, unsigned int count)
{
	__u64 sample, first = ~0ULL;
	unsigned int i;

	for (i = 0; i < count; i++) {
		if (channels[i].merged == channels[i].wave.count)
			continue;

		sample = channels[i].wave.samples[channels[i].merged] | SIM_SAMPLE(0, i, 0);
		if (sample < first)
			first = sample;
	}
	channels[SIM_SAMPLE_CHANNEL(first)].merged++;

	return first;
}

static void replay_play(struct channel *channels, unsigned int count, const char *path,
			unsigned int flags)
{
	size_t i, size, samples = replay_load(channels, count, path);
	struct sim_replay *request;
	struct reply reply;
	char *more;

	size = sizeof(*request) + samples * sizeof(*request->samples) + (count - 1) * SIM_NAME_MAX;
	request = calloc(1, size);
	if (!request)
		err(EXIT_FAILURE, "%s", path);

	request->flags = flags | (count > 1 ? SIM_REPLAY_MORE_NETS : 0);
	request->count = samples;
	for (i = 0; i < samples; i++)
		request->samples[i] = replay_merge_next(channels, count);

	more = (char *)(request->samples + samples);
	for (i = 0; i < count; i++) {
		memcpy(i ? more + (i - 1) * SIM_NAME_MAX : request->net, channels[i].net,
		       strlen(channels[i].net));
		free(channels[i].wave.samples);
	}

	if (board_request("replay", request, size, &reply))
		errx(EXIT_FAILURE, "%s", reply.text);
	free(request);
}

int replay(int argc, char **argv)
{
	struct channel channels[SIM_REPLAY_NETS_MAX] = { };
	char *operands[3] = { };
	unsigned int flags = 0;
	int i, count = 0;

	for (i = 0; i < argc; i++) {
		if (!strcmp(argv[i], "--keep-models"))
			flags |= SIM_REPLAY_KEEP_MODELS;
		else if (count < 3 && strncmp(argv[i], "--", 2))
			operands[count++] = argv[i];
		else
			errx(EXIT_USAGE, "%s", usage);
	}
	if (count < 2)
		errx(EXIT_USAGE, "%s", usage);

	replay_play(channels, replay_parse(channels, operands[0], operands[2]), operands[1], flags);

	return EXIT_SUCCESS;
}
