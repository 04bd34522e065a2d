// SPDX-License-Identifier: GPL-2.0-only
/*
 * The list of matches, which select a driver for a device by its UDID. Matches come from
 * the device tree and from sysfs. The callers hold &arp_master.lock, except during
 * removal.
 */

#include <linux/ctype.h>
#include <linux/fewwire-compat.h>
#include <linux/of.h>
#include <linux/slab.h>

#include "arp.h"

/* The sysfs file that lists the matches must fit in one page. */
#define ARP_MAX_MATCHES	40

static struct arp_udid arp_masked(const struct arp_udid *udid, const struct arp_udid *mask)
{
	struct arp_udid masked;

	for (int i = 0; i < ARP_UDID_SIZE; i++)
		masked.bytes[i] = udid->bytes[i] & mask->bytes[i];

	return masked;
}

/* Return the first match that fits @udid, or NULL. */
const struct arp_match *arp_match_find(struct arp_master *arp, const struct arp_udid *udid)
{
	const struct arp_match *match;

	list_for_each_entry(match, &arp->matches, node) {
		struct arp_udid masked = arp_masked(udid, &match->mask);

		if (arp_udid_equal(&masked, &match->udid))
			return match;
	}

	return NULL;
}

/*
 * Add a copy of @pattern to the list. A match from sysfs goes to the front, so that it
 * overrides older ones and those from the device tree.
 */
static int arp_match_insert(struct arp_master *arp, const struct arp_match *pattern)
{
	struct arp_match *match;

	if (list_count_nodes(&arp->matches) >= ARP_MAX_MATCHES)
		return -ENOSPC;

	match = kmemdup(pattern, sizeof(*pattern), GFP_KERNEL);
	if (!match)
		return -ENOMEM;

	arp->last_match_id = arp_next_id(arp->last_match_id);
	match->id = arp->last_match_id;
	match->udid = arp_masked(&pattern->udid, &pattern->mask);

	of_node_get(match->of_node);
	if (match->of_node)
		list_add_tail(&match->node, &arp->matches);
	else
		list_add(&match->node, &arp->matches);

	return 0;
}

static void arp_match_free(struct arp_match *match)
{
	list_del(&match->node);
	of_node_put(match->of_node);
	kfree(match);
}

void arp_matches_free(struct arp_master *arp)
{
	struct arp_match *match, *next;

	list_for_each_entry_safe(match, next, &arp->matches, node)
		arp_match_free(match);
}

static bool arp_read_udid(struct device_node *node, const char *name, struct arp_udid *udid)
{
	return of_property_read_variable_u8_array(node, name, udid->bytes, ARP_UDID_SIZE,
						  ARP_UDID_SIZE) == ARP_UDID_SIZE;
}

/* Add a match for each child of the master's device tree node. */
int arp_matches_from_firmware(struct arp_master *arp)
{
	struct device *dev = &arp->client->dev;

	for_each_available_child_of_node_scoped(dev->of_node, node) {
		struct arp_match pattern = { .of_node = node };
		int ret;

		memset(&pattern.mask, 0xff, sizeof(pattern.mask));

		if (of_alias_from_compatible(node, pattern.name, sizeof(pattern.name)) ||
		    !arp_read_udid(node, "udid", &pattern.udid) ||
		    (of_property_present(node, "udid-mask") &&
		     !arp_read_udid(node, "udid-mask", &pattern.mask)))
			return dev_err_probe(dev, -EINVAL,
					     "%pOFn needs a compatible, and 16 bytes in udid and any udid-mask\n",
					     node);

		ret = arp_match_insert(arp, &pattern);
		if (ret)
			return dev_err_probe(dev, ret, "no room for the match %pOFn\n", node);
	}

	return 0;
}

/* Parse 32 hexadecimal digits. Returns the text after them, or NULL. */
static const char *arp_parse_udid(const char *text, struct arp_udid *udid)
{
	if (hex2bin(udid->bytes, text, ARP_UDID_SIZE))
		return NULL;

	return text + 2 * ARP_UDID_SIZE;
}

/* Parse "UDID" or "UDID/MASK". */
static int arp_parse_pattern(const char *text, struct arp_match *pattern)
{
	memset(&pattern->mask, 0xff, sizeof(pattern->mask));

	text = arp_parse_udid(skip_spaces(text), &pattern->udid);
	if (text && *text == '/')
		text = arp_parse_udid(text + 1, &pattern->mask);

	return text && !*skip_spaces(text) ? 0 : -EINVAL;
}

/* Return the match from sysfs that has the same UDID and mask as @pattern, or NULL. */
static struct arp_match *arp_match_find_duplicate(struct arp_master *arp,
						  const struct arp_match *pattern)
{
	struct arp_udid udid = arp_masked(&pattern->udid, &pattern->mask);
	struct arp_match *match;

	list_for_each_entry(match, &arp->matches, node)
		if (!match->of_node && arp_udid_equal(&match->udid, &udid) &&
		    arp_udid_equal(&match->mask, &pattern->mask))
			return match;

	return NULL;
}

/* Add a match from the text "NAME UDID" or "NAME UDID/MASK". */
int arp_match_add(struct arp_master *arp, const char *text)
{
	struct arp_match pattern = { };
	size_t length = 0;

	while (isgraph(text[length]))
		length++;

	if (!length || length >= sizeof(pattern.name) || arp_parse_pattern(text + length, &pattern))
		return -EINVAL;

	memcpy(pattern.name, text, length);

	if (arp_match_find_duplicate(arp, &pattern))
		return -EEXIST;

	return arp_match_insert(arp, &pattern);
}

/* Delete the match from sysfs that the text "UDID" or "UDID/MASK" describes. */
int arp_match_delete(struct arp_master *arp, const char *text)
{
	struct arp_match pattern, *match;

	if (arp_parse_pattern(text, &pattern))
		return -EINVAL;

	match = arp_match_find_duplicate(arp, &pattern);
	if (!match)
		return -ENOENT;

	arp_match_free(match);

	return 0;
}
