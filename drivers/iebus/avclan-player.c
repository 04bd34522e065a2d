// SPDX-License-Identifier: GPL-2.0-only
/*
 * A device driver that shows in sysfs what a CD player or changer on Toyota's AVC-LAN is playing.
 *
 * The player broadcasts a status report every second. Toyota does not publish its layout, so
 * struct avclan_report is based on recordings of a head unit's built-in player.
 * Documentation/avclan.md lists the sources.
 */

#include <linux/bcd.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/iebus.h>
#include <linux/module.h>
#include <linux/string.h>
#include <linux/sysfs.h>

/* The logical devices that send status reports. */
#define AVCLAN_PLAYER		0x62
#define AVCLAN_CHANGER		0x63
#define AVCLAN_CHANGER_2	0x43
/* The message code of a status report. */
#define AVCLAN_REPORT		0xf1

#define AVCLAN_NO_DISC		0xff
#define AVCLAN_TIME_NEGATIVE	BIT(6)

struct avclan_report {
	u8 from;	/* the sending logical device */
	u8 to;		/* the receiving logical device */
	u8 code;
	u8 status[2];
	u8 disc;
	/* The next three are in BCD, or 0xff while the player does not know them. */
	u8 track;
	u8 minutes;
	u8 seconds;
	/* A short report lacks these two, and they are then stored as 0. */
	u8 play_mode;
	u8 flags;
};

struct avclan_player {
	struct mutex lock; /* protects report */
	struct avclan_report report; /* the latest report, or zeros before the first */
};

static struct avclan_report *avclan_player_report(struct avclan_player *player)
{
	lockdep_assert_held(&player->lock);

	return &player->report;
}

static ssize_t position_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct avclan_player *player = dev_get_drvdata(dev);
	const struct avclan_report *report;

	guard(mutex)(&player->lock);

	report = avclan_player_report(player);
	if (!report->from || report->disc == AVCLAN_NO_DISC || !bcd_is_valid(report->track) ||
	    !bcd_is_valid(report->minutes) || !bcd_is_valid(report->seconds) ||
	    report->flags & AVCLAN_TIME_NEGATIVE)
		return -ENODATA;

	return sysfs_emit(buf, "%u %u %u\n", report->disc, bcd2bin(report->track),
			  60 * bcd2bin(report->minutes) + bcd2bin(report->seconds));
}
static DEVICE_ATTR_RO(position);

static struct attribute *avclan_player_attrs[] = {
	&dev_attr_position.attr,
	NULL
};
ATTRIBUTE_GROUPS(avclan_player);

static void avclan_player_receive(struct iebus_unit *unit, const struct iebus_msg *msg)
{
	const struct avclan_report *report = (const void *)msg->data;
	struct avclan_player *player = dev_get_drvdata(&unit->dev);

	if (!(msg->flags & IEBUS_MSG_BROADCAST) ||
	    msg->len < offsetofend(struct avclan_report, seconds) ||
	    (report->from != AVCLAN_PLAYER && report->from != AVCLAN_CHANGER &&
	     report->from != AVCLAN_CHANGER_2) ||
	    report->code != AVCLAN_REPORT)
		return;

	scoped_guard(mutex, &player->lock)
		memcpy_and_pad(avclan_player_report(player), sizeof(*report), report, msg->len, 0);
	sysfs_notify(&unit->dev.kobj, NULL, "position");
}

static int avclan_player_probe(struct iebus_unit *unit)
{
	struct avclan_player *player = devm_kzalloc(&unit->dev, sizeof(*player), GFP_KERNEL);

	if (!player)
		return -ENOMEM;

	mutex_init(&player->lock);
	dev_set_drvdata(&unit->dev, player);
	dev_info(&unit->dev, "following a CD player's reports\n");

	return 0;
}

static const char *const avclan_player_names[] = { "avclan-player", NULL };
MODULE_ALIAS("iebus:avclan-player");

static const struct of_device_id avclan_player_of_match[] = {
	{ .compatible = "avclan-player" },
	{ }
};
MODULE_DEVICE_TABLE(of, avclan_player_of_match);

static struct iebus_driver avclan_player_driver = {
	.driver = {
		.name = "avclan-player",
		.of_match_table = avclan_player_of_match,
		.dev_groups = avclan_player_groups,
	},
	.names = avclan_player_names,
	.monitor = true,
	.probe = avclan_player_probe,
	.receive = avclan_player_receive,
};
module_iebus_driver(avclan_player_driver);

MODULE_DESCRIPTION("Position of an AVC-LAN CD player");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
