/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The test of whether a transaction of the w1 core may be replayed.
 */
#ifndef ONEWIRE_W1_REPEAT_H
#define ONEWIRE_W1_REPEAT_H

#include <linux/types.h>

bool onewire_w1_repeatable(const u8 *bytes, unsigned int len, const u64 *roms, unsigned int count);

#endif /* ONEWIRE_W1_REPEAT_H */
