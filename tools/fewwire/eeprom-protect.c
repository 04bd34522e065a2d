// SPDX-License-Identifier: GPL-2.0-only
/*
 * "eeprom protect": sets write protection. A UNI/O chip has nonvolatile block protection, and a
 * DS2431 has permanent page protection. Other chips can only be made read-only in the kernel.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "eeprom.h"

#define ALL_QUARTERS	0xf

static const struct level {
	const char *name;
	unsigned int quarters;
	const char *text;
} levels[] = {
	{ "none", 0, "nothing" },
	{ "quarter", 0x8, "the top quarter" },
	{ "half", 0xc, "the top half" },
	{ "all", ALL_QUARTERS, "all of it" },
};

static const struct level *find_level(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(levels); i++)
		if (!strcmp(name, levels[i].name))
			return &levels[i];

	return NULL;
}

/* Returns a mask of the quarters that the chip itself protects. Bit 0 is the lowest quarter. */
unsigned int eeprom_protected_quarters(const struct eeprom *eeprom)
{
	char text[NAME_SIZE];
	int ret;

	ret = read_text(text, sizeof(text), "%s/block_protect", eeprom->path);
	if (ret >= 0)
		return find_level(text) ? find_level(text)->quarters : 0;

	if (ret == -ENOENT)
		ret = read_text(text, sizeof(text), "%s/protected_pages", eeprom->path);
	if (ret < 0 && ret != -ENOENT)
		eeprom_fail(eeprom, "cannot read its protection", -ret);

	return strtoul(text, NULL, 0);
}

/* This and the other protect_*() functions return a remark to print after the result. */
static const char *protect_blocks(const struct eeprom *eeprom, const struct level *level)
{
	int ret = write_text(level->name, "%s/block_protect", eeprom->path);

	if (ret)
		eeprom_fail(eeprom, "cannot change its protection", -ret);

	return "the chip remembers that";
}

static void refuse_to_unprotect(const struct eeprom *eeprom, const struct level *level)
{
	if (eeprom_protected_quarters(eeprom) & ~level->quarters)
		errx(EXIT_FAILURE, "%s: more than that is protected for ever; use another chip",
		     eeprom->name);
}

static const char *protect_pages(const struct eeprom *eeprom, const struct level *level)
{
	unsigned int page;
	int ret;

	if (!path_exists("%s/protected_pages", eeprom->path))
		errx(EXIT_USAGE, "%s has no permanent protection; leave --permanent out",
		     eeprom->name);

	refuse_to_unprotect(eeprom, level);
	for (page = 0; page < QUARTERS; page++) {
		if (!(level->quarters & 1 << page))
			continue;

		ret = write_text(format_text("%u", page), "%s/protect_page_permanently",
				 eeprom->path);
		if (ret)
			eeprom_fail(eeprom, format_text("cannot protect page %u", page), -ret);
	}

	return "that is for ever";
}

static const char *protect_in_kernel(const struct eeprom *eeprom, const struct level *level)
{
	bool has_pages = path_exists("%s/protected_pages", eeprom->path);
	char path[PATH_MAX];
	int ret;

	if (level->quarters && level->quarters != ALL_QUARTERS)
		errx(EXIT_USAGE, "%s: a part of this chip %s", eeprom->name,
		     has_pages ? "can only be protected for ever; add --permanent for that" :
				 "cannot be protected; choose none or all");

	refuse_to_unprotect(eeprom, level);
	if (!find_path(path, "%s/*/force_ro", eeprom->path) && level->quarters)
		errx(EXIT_FAILURE, "%s: this kernel cannot refuse writes to it; %s", eeprom->name,
		     has_pages ? "the chip can, for ever, with --permanent" :
		     "upgrade to Linux 6.11");

	if (*path) {
		ret = write_text(level->quarters ? "1" : "0", "%s", path);
		if (ret)
			eeprom_fail(eeprom, "cannot change its protection", -ret);
	}

	return level->quarters ? "that is the kernel's doing, and lasts until the next boot" :
				 "writes are allowed";
}

void eeprom_protect(const struct eeprom *eeprom, const struct args *args, const char *name)
{
	const struct level *level = find_level(name);
	const char *remark;

	if (!level)
		errx(EXIT_USAGE, "\"%s\" is not none, quarter, half or all", name);

	if (args->option['P'])
		remark = protect_pages(eeprom, level);
	else if (path_exists("%s/block_protect", eeprom->path))
		remark = protect_blocks(eeprom, level);
	else
		remark = protect_in_kernel(eeprom, level);

	if (!args->option['j']) {
		printf("%s: %s is protected; %s\n", eeprom->name, level->text, remark);
		return;
	}

	json_object(NULL);
	json_string("device", eeprom->name);
	json_string("protected", level->name);
	json_string("text", remark);
	json_end();
}
