// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sorts measurements.
 */

#include <stdlib.h>

#include "common.h"

static int compare_u32(const void *a, const void *b)
{
	uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;

	if (x < y)
		return -1;

	return x > y;
}

void sort_u32(uint32_t *values, size_t count)
{
	qsort(values, count, sizeof(*values), compare_u32);
}
