// SPDX-License-Identifier: GPL-2.0-only
/*
 * Access to one line through the GPIO character device. No function here drives a line high.
 */

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "check.h"

/* Requests the line without changing its configuration. Returns its descriptor. */
int line_open(const struct pin *pin, bool *is_output)
{
	struct gpio_v2_line_request request = {
		.offsets = { pin->line.offset },
		.consumer = "fewwire-check",
		.num_lines = 1,
	};
	struct gpio_v2_line_info info = { .offset = pin->line.offset };
	int chip = pin_open_chip(pin), ret, error;

	/* Read the direction after the request, as it may be stale while the line is free. */
	ret = ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request);
	if (!ret)
		ret = ioctl(chip, GPIO_V2_GET_LINEINFO_IOCTL, &info);
	error = errno;
	close(chip);
	errno = error;
	*is_output = info.flags & GPIO_V2_LINE_FLAG_OUTPUT;

	if (ret)
		return ret;

	return request.fd;
}

/* Makes the line an input, or an open-drain output that is released. */
int line_configure(int line, bool open_drain, enum bias bias)
{
	static const __u64 biases[] = {
		[BIAS_NONE] = GPIO_V2_LINE_FLAG_BIAS_DISABLED,
		[BIAS_UP] = GPIO_V2_LINE_FLAG_BIAS_PULL_UP,
		[BIAS_DOWN] = GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
	};
	struct gpio_v2_line_config config = { .flags = biases[bias] };

	if (open_drain) {
		config.flags |= GPIO_V2_LINE_FLAG_OUTPUT | GPIO_V2_LINE_FLAG_OPEN_DRAIN;
		config.num_attrs = 1;
		config.attrs[0] = (struct gpio_v2_line_config_attribute){
			.attr = { .id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, .values = 1 },
			.mask = 1,
		};
	} else {
		config.flags |= GPIO_V2_LINE_FLAG_INPUT;
	}

	return ioctl(line, GPIO_V2_LINE_SET_CONFIG_IOCTL, &config);
}

int line_get(int line)
{
	struct gpio_v2_line_values values = { .mask = 1 };

	if (ioctl(line, GPIO_V2_LINE_GET_VALUES_IOCTL, &values))
		return -1;

	return values.bits & 1;
}

/* Drives an open-drain output low, or releases it. */
int line_pull(int line, bool low)
{
	struct gpio_v2_line_values values = { .bits = !low, .mask = 1 };

	return ioctl(line, GPIO_V2_LINE_SET_VALUES_IOCTL, &values);
}
