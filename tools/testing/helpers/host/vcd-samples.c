// SPDX-License-Identifier: GPL-2.0-only
/*
 * vcd-samples SIGNAL NET FILE...
 *
 * Runs simctl's VCD reader on the host. An empty SIGNAL means that no signal is named. Prints a
 * line for each file: "NS=LEVEL NS=LEVEL...", or "LINE: reason" if the file was refused.
 */

#include <err.h>
#include <stdlib.h>

#include "vcd.h"

static int print_samples(const char *path, const char *signal, const char *net)
{
	FILE *file = fopen(path, "r");
	struct vcd_error error;
	struct vcd_wave wave;
	size_t i;
	int ret;

	if (!file)
		err(2, "%s", path);
	ret = vcd_read(file, signal, net, &wave, &error);
	fclose(file);
	if (ret) {
		printf("%lu: %s\n", error.line, error.reason);
		return 1;
	}

	for (i = 0; i < wave.count; i++)
		printf("%llu=%llu%c", SIM_SAMPLE_NS(wave.samples[i]),
		       SIM_SAMPLE_LEVEL(wave.samples[i]), i + 1 < wave.count ? ' ' : '\n');
	free(wave.samples);

	return 0;
}

int main(int argc, char **argv)
{
	int i, status = 0;

	if (argc < 4)
		errx(2, "usage: vcd-samples SIGNAL NET FILE...");

	for (i = 3; i < argc; i++)
		status |= print_samples(argv[i], *argv[1] ? argv[1] : NULL, argv[2]);

	return status;
}
