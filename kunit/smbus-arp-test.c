// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the ARP master's algorithm, against simulated devices that have no more state
 * than their UDID, their address and a few flags.
 */

#include <kunit/test.h>
#include <linux/prandom.h>
#include <linux/unaligned.h>

#include "../drivers/i2c/arp-command.c"
#include "../drivers/i2c/arp-resolve.c"

#define MAX_CHIPS	100
#define NONE		0x7f

struct chip {
	u8 udid[16];
	enum arp_address_type type;
	u8 address;
	bool plugged;
	bool resolved;
	bool hidden;
	bool never_resolves;
	/* The chip changes its UDID after each Assign Address. */
	bool changes_udid;
	unsigned int refusals;
};

struct fake {
	struct arp_bus bus;
	struct rnd_state random;
	struct chip chips[MAX_CHIPS];
	unsigned int count;
	/* The addresses of chips that do not support ARP. */
	DECLARE_BITMAP(plain, ARP_ADDRESSES);

	int read_error;
	/* One transfer in this many fails, before or after it has taken effect. */
	unsigned int noise;
	/* This many Assign Address commands take three seconds. */
	unsigned int stalls;
	s64 ms;
	/* Another master becomes active after this many transfers of a scan; 0 means never. */
	unsigned int other_master_after;

	unsigned int transfers;
	char log[256];
};

static u32 random_below(struct fake *fake, u32 limit)
{
	return prandom_u32_state(&fake->random) % limit;
}

static void chip_reset(struct fake *fake, struct chip *chip)
{
	chip->resolved = false;
	if (chip->type >= ARP_VOLATILE)
		chip->address = NONE;
	if (chip->type == ARP_RANDOM)
		prandom_bytes_state(&fake->random, chip->udid + 12, 4);
}

/*
 * Let one chip act on a transfer, and return whether it acknowledges. A 0 wins on the
 * wire, so @block ends up with the lowest of all the chips' replies.
 */
static bool chip_respond(struct fake *fake, struct chip *chip, enum arp_transfer kind, u8 command,
			 u8 *block)
{
	bool directed_here = command >= 0x20 && command >> 1 == chip->address;
	u8 reply[17];

	switch (kind) {
	case ARP_PROBE:
		return chip->address == command;
	case ARP_READ:
		if (command == 3 ? chip->resolved || chip->hidden : !directed_here)
			return false;
		memcpy(reply, chip->udid, 16);
		reply[16] = chip->address << 1 | 1;
		if (memcmp(reply, block, 17) < 0)
			memcpy(block, reply, 17);
		return true;
	case ARP_SEND:
		if (chip->hidden || (command > 2 && !directed_here))
			return false;
		if (command != 1)
			chip_reset(fake, chip);
		chip->resolved = false;
		return true;
	case ARP_WRITE:
		if (chip->hidden || command != 4 || memcmp(block, chip->udid, 16))
			return false;
		if (chip->refusals) {
			chip->refusals--;
			return false;
		}
		if (chip->type != ARP_FIXED)
			chip->address = block[16] >> 1;
		chip->resolved = !chip->never_resolves;
		if (chip->changes_udid)
			chip->udid[5]++;
		return true;
	default:
		return false;
	}
}

static int fake_transfer(struct arp_bus *bus, enum arp_transfer kind, u8 command, u8 *block)
{
	struct fake *fake = container_of(bus, struct fake, bus);
	bool ack = kind == ARP_PROBE && test_bit(command, fake->plain);
	bool fails = fake->noise && !random_below(fake, fake->noise);
	u8 operand = kind == ARP_WRITE ? block[16] >> 1 : command;
	size_t logged = strlen(fake->log);

	fake->transfers++;
	if (fails && random_below(fake, 2))
		return -EAGAIN;

	if (kind == ARP_READ)
		memset(block, 0xff, 17);
	for (struct chip *chip = fake->chips; chip < fake->chips + fake->count; chip++)
		ack |= chip->plugged && chip_respond(fake, chip, kind, command, block);

	if (kind == ARP_WRITE && fake->stalls) {
		fake->stalls--;
		fake->ms += 3000;
	}

	/* Log the kind, the command or the assigned address, and "-" for a NAK. */
	snprintf(fake->log + logged, sizeof(fake->log) - logged, "%c%02x%s ", "SRWPN"[kind],
		 operand, ack ? "" : "-");

	if (fails)
		return -ETIMEDOUT;
	if (!ack)
		return -ENXIO;

	return kind == ARP_READ ? fake->read_error : 0;
}

static void fake_backoff(struct arp_bus *bus)
{
	container_of(bus, struct fake, bus)->ms++;
}

static ktime_t fake_now(struct arp_bus *bus)
{
	return ms_to_ktime(container_of(bus, struct fake, bus)->ms);
}

static bool fake_other_master_active(struct arp_bus *bus)
{
	struct fake *fake = container_of(bus, struct fake, bus);

	return fake->other_master_after && fake->transfers >= fake->other_master_after;
}

static const struct arp_ops fake_ops = {
	.transfer = fake_transfer,
	.backoff = fake_backoff,
	.now = fake_now,
	.other_master_active = fake_other_master_active,
};

static void fake_init(struct fake *fake, u64 seed)
{
	memset(fake, 0, sizeof(*fake));
	arp_bus_init(&fake->bus, &fake_ops);
	prandom_seed_state(&fake->random, seed);
}

static struct chip *plug_udid(struct fake *fake, u64 head, enum arp_address_type type, u8 address)
{
	struct chip *chip = &fake->chips[fake->count++];

	*chip = (struct chip) { .type = type, .address = address, .plugged = true };
	put_unaligned_be64(head, chip->udid);

	return chip;
}

static struct chip *plug(struct fake *fake, enum arp_address_type type, u16 model, u8 address)
{
	return plug_udid(fake, (u64)type << 62 | (u64)model << 32, type, address);
}

static int scan(struct fake *fake)
{
	int ret;

	fake->log[0] = '\0';
	fake->transfers = 0;
	bitmap_zero(fake->bus.used, ARP_ADDRESSES);
	ret = arp_resolve(&fake->bus);
	arp_remove_gone(&fake->bus);

	return ret;
}

/* Return the master's ID for the chip, or 0 unless the master has its UDID and address right. */
static u32 id_of(struct fake *fake, const struct chip *chip)
{
	struct arp_device *device;

	arp_for_each_device(device, &fake->bus)
		if (!memcmp(&device->udid, chip->udid, 16) && device->address == chip->address)
			return device->id;

	return 0;
}

static size_t known(struct fake *fake)
{
	return list_count_nodes(&fake->bus.known);
}

/* The first example of section 5.6.3.14. */
static void example_1(struct kunit *test)
{
	struct fake *fake = test->priv;

	plug_udid(fake, 0xf123456789abcde1, ARP_VOLATILE, NONE);
	plug_udid(fake, 0xf123456789abcde0, ARP_VOLATILE, NONE);
	plug_udid(fake, 0x8123456789abcdef, ARP_PERSISTENT, 0x49);

	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_STREQ(test, fake->log, "S01 R03 W49 R03 W10 R03 W11 R03- R03- R03- ");
	KUNIT_EXPECT_EQ(test, fake->chips[0].address, 0x11);
	KUNIT_EXPECT_EQ(test, fake->chips[1].address, 0x10);
}

/* The second example: with its UDIDs as printed, and then with their type set to persistent. */
static void example_2(struct kunit *test)
{
	static const u64 heads[][2] = {
		{ 0x0123456789abcdef, 0xfedcba9876543210 },
		{ 0x4123456789abcdef, 0x7edcba9876543210 },
	};
	struct fake *fake = test->priv;

	for (int i = 0; i < ARRAY_SIZE(heads); i++) {
		fake_init(fake, 0);
		plug_udid(fake, heads[i][0], ARP_PERSISTENT, 0x49);
		plug_udid(fake, heads[i][1], ARP_PERSISTENT, 0x49);

		KUNIT_EXPECT_EQ(test, scan(fake), 0);
		KUNIT_EXPECT_STREQ(test, fake->log, "S01 R03 W49 R03 W10 R03- R03- R03- ");
		KUNIT_EXPECT_EQ(test, fake->chips[0].address, 0x49);
	}
}

static void the_pool_is_exhausted_and_reused(struct kunit *test)
{
	static const u8 never[] = { 0x28, 0x2c, 0x2d, 0x37, 0x40, 0x41, 0x42, 0x43, 0x44, 0x48,
				    0x49, 0x4a, 0x4b, 0x61 };
	struct fake *fake = test->priv;

	for (int i = 0; i < 94; i++)
		plug(fake, ARP_VOLATILE, i, NONE);

	KUNIT_EXPECT_EQ(test, scan(fake), -ENOSPC);
	KUNIT_EXPECT_EQ(test, known(fake), 93);
	KUNIT_EXPECT_MEMEQ(test, &fake->bus.failed.udid, fake->chips[93].udid, 16);
	for (int i = 0; i < 90; i++) {
		u8 address = fake->chips[i].address;

		KUNIT_EXPECT_TRUE(test, address >= 0x10 && address <= 0x77);
		KUNIT_EXPECT_NULL(test, memchr(never, address, sizeof(never)));
	}
	for (int i = 0; i < 3; i++)
		KUNIT_EXPECT_EQ(test, fake->chips[90 + i].address, 0x0d + i);

	fake->chips[0].plugged = false;
	KUNIT_EXPECT_EQ(test, scan(fake), -ENOSPC);
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_EQ(test, fake->chips[93].address, 0x10);
}

static void a_failed_scan_removes_no_device(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct chip *bad = plug(fake, ARP_PERSISTENT, 1, 0x20);
	struct chip *good = plug(fake, ARP_VOLATILE, 2, NONE);
	struct chip *absent = plug(fake, ARP_VOLATILE, 3, NONE);
	static const int errors[] = { -EBADMSG, -EPROTO, -ELOOP, -ECONNREFUSED, -ETIME };

	KUNIT_ASSERT_EQ(test, scan(fake), 0);
	absent->plugged = false;

	for (int i = 0; i < ARRAY_SIZE(errors); i++) {
		fake->read_error = i < 2 ? errors[i] : 0;
		bad->never_resolves = errors[i] == -ELOOP;
		bad->refusals = errors[i] == -ECONNREFUSED ? 1000 : 0;
		fake->stalls = errors[i] == -ETIME ? 1000 : 0;
		chip_reset(fake, good);

		KUNIT_EXPECT_EQ(test, scan(fake), errors[i]);
		KUNIT_EXPECT_LT(test, fake->transfers, 25);
		KUNIT_EXPECT_EQ(test, known(fake), 3);
		KUNIT_EXPECT_EQ(test, id_of(fake, good), 2);
	}

	fake->stalls = 1;
	bad->refusals = 4;
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_EQ(test, known(fake), 2);
}

static void changing_udids_leave_no_stale_devices(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct chip *chip = plug(fake, ARP_VOLATILE, 1, NONE);

	chip->never_resolves = true;
	chip->changes_udid = true;
	KUNIT_EXPECT_EQ(test, scan(fake), -ENOSPC);
	KUNIT_EXPECT_EQ(test, known(fake), 0);

	chip->udid[0] = 0;
	chip->type = ARP_FIXED;
	KUNIT_EXPECT_EQ(test, scan(fake), -ENOSPC);
	KUNIT_EXPECT_EQ(test, known(fake), 0);
}

static void fixed_devices(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct chip *movable = plug(fake, ARP_PERSISTENT, 1, 0x20);
	struct chip *hidden = plug(fake, ARP_FIXED, 2, 0x10);
	struct chip *twin;

	hidden->hidden = true;
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_EQ(test, known(fake), 1);
	KUNIT_EXPECT_FALSE(test, arp_changed(&fake->bus));

	__set_bit(0x10, fake->bus.listed);
	KUNIT_EXPECT_TRUE(test, arp_changed(&fake->bus));
	plug(fake, ARP_FIXED, 3, 0x20);
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_EQ(test, movable->address, 0x11);
	KUNIT_EXPECT_NE(test, id_of(fake, hidden), 0);

	/* One Assign Address silences both chips with this UDID, so the second needs a lookup. */
	plug(fake, ARP_FIXED, 3, 0x21);
	KUNIT_EXPECT_EQ(test, arp_identify(&fake->bus, 0x21), 0);
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_EQ(test, known(fake), 4);

	twin = plug(fake, ARP_FIXED, 0, 0x20);
	KUNIT_EXPECT_EQ(test, scan(fake), -EADDRINUSE);
	KUNIT_EXPECT_EQ(test, fake->bus.failed.address, 0x20);
	twin->address = 0x61;
	KUNIT_EXPECT_EQ(test, scan(fake), -EADDRINUSE);
	KUNIT_EXPECT_EQ(test, fake->bus.failed.address, 0x61);
}

static void identical_models_are_never_swapped(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct chip *a = plug(fake, ARP_RANDOM, 1, NONE), *b = plug(fake, ARP_RANDOM, 1, NONE);

	b->udid[15] = 1;
	KUNIT_ASSERT_EQ(test, scan(fake), 0);

	/* Chip a has a new number after a collision, and chip b after a power cycle. */
	a->udid[12] = 0xff;
	a->udid[13] = 0xff;
	chip_reset(fake, b);
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_EQ(test, id_of(fake, a), 1);
	KUNIT_EXPECT_EQ(test, id_of(fake, b), 2);

	KUNIT_EXPECT_EQ(test, arp_reset(&fake->bus, ARP_NO_ADDRESS), 0);
	KUNIT_EXPECT_EQ(test, scan(fake), 0);
	KUNIT_EXPECT_GT(test, min(id_of(fake, a), id_of(fake, b)), 2);
	KUNIT_EXPECT_EQ(test, known(fake), 2);
}

static void an_enumerator_changes_nothing(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct chip *first = plug(fake, ARP_PERSISTENT, 1, 0x2c);

	fake->bus.enumerate = true;
	plug(fake, ARP_VOLATILE, 2, NONE);
	plug(fake, ARP_VOLATILE, 3, 0x30);

	KUNIT_EXPECT_EQ(test, scan(fake), -EADDRNOTAVAIL);
	KUNIT_EXPECT_STREQ(test, fake->log, "S01 R03 W2c R03 N00- ");
	KUNIT_EXPECT_EQ(test, arp_reset(&fake->bus, 0x30), -EPERM);

	first->never_resolves = true;
	KUNIT_EXPECT_EQ(test, scan(fake), -EALREADY);
	KUNIT_EXPECT_STREQ(test, fake->log, "S01 R03 W2c R03 ");

	fake->other_master_after = 2;
	KUNIT_EXPECT_EQ(test, scan(fake), -EINPROGRESS);
	KUNIT_EXPECT_STREQ(test, fake->log, "S01 R03 ");
}

/* Another master swaps two devices' addresses, and gives a new device that of a missing one. */
static void an_enumerator_follows_assignments(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct chip *a = plug(fake, ARP_VOLATILE, 1, 0x10), *b = plug(fake, ARP_VOLATILE, 2, 0x11);
	struct chip *gone = plug(fake, ARP_VOLATILE, 3, 0x12), *newcomer;

	fake->bus.enumerate = true;
	KUNIT_ASSERT_EQ(test, scan(fake), 0);

	swap(a->address, b->address);
	gone->plugged = false;
	newcomer = plug(fake, ARP_VOLATILE, 4, 0x12);
	fake->log[0] = '\0';
	for (u8 address = 0x0f; address <= 0x13; address++)
		KUNIT_EXPECT_EQ(test, arp_track_assignment(&fake->bus, address), 0);

	KUNIT_EXPECT_EQ(test, arp_remove_gone(&fake->bus), 1);
	KUNIT_EXPECT_EQ(test, id_of(fake, a), 1);
	KUNIT_EXPECT_EQ(test, id_of(fake, b), 2);
	KUNIT_EXPECT_EQ(test, id_of(fake, newcomer), 4);
	KUNIT_EXPECT_NULL(test, strpbrk(fake->log, "SW"));
}

/* Plug, unplug and reset chips at random, on a noisy bus that also has non-ARP chips. */
static void run_random_rounds(struct kunit *test, struct fake *fake)
{
	u32 ids[MAX_CHIPS] = { };
	u8 addresses[MAX_CHIPS];

	for (int round = 0; round < 8; round++) {
		DECLARE_BITMAP(taken, ARP_ADDRESSES);
		unsigned int present = 0, tries = 20;

		for (struct chip *chip = fake->chips; chip < fake->chips + fake->count; chip++) {
			if (random_below(fake, 3))
				continue;
			chip->plugged = random_below(fake, 3);
			chip_reset(fake, chip);
		}

		fake->noise = 2 + random_below(fake, 12);
		if (scan(fake)) {
			fake->noise = 20;
			while (scan(fake) && --tries)
				;
		}
		KUNIT_ASSERT_GT(test, tries, 0);

		bitmap_or(taken, fake->plain, fake->bus.listed, ARP_ADDRESSES);
		for (struct chip *chip = fake->chips; chip < fake->chips + fake->count; chip++) {
			int i = chip - fake->chips;
			u32 id = chip->plugged ? id_of(fake, chip) : 0;

			KUNIT_ASSERT_EQ(test, id != 0, chip->plugged);
			if (id) {
				KUNIT_ASSERT_FALSE(test, __test_and_set_bit(chip->address, taken));
				present++;
			}
			if (id && ids[i]) {
				KUNIT_ASSERT_EQ(test, id, ids[i]);
				KUNIT_ASSERT_EQ(test, chip->address, addresses[i]);
			}
			ids[i] = id;
			addresses[i] = chip->address;
		}
		KUNIT_ASSERT_EQ(test, known(fake), present);

		fake->noise = 0;
		KUNIT_ASSERT_FALSE(test, arp_changed(&fake->bus));
	}
}

static void addresses_stay_unique_and_stable(struct kunit *test)
{
	struct fake *fake = test->priv;

	for (int seed = 0; seed < 25; seed++) {
		fake_init(fake, seed);
		fake->bus.probe = true;

		for (int i = 0; i < 3; i++) {
			__set_bit(0x10 + random_below(fake, 8), fake->plain);
			__set_bit(0x18 + random_below(fake, 8), fake->bus.listed);
		}
		for (int i = 0; i < 10; i++) {
			enum arp_address_type type = random_below(fake, 4);
			u16 model = random_below(fake, 0x1000) << 4 | i;
			u8 address = NONE;

			if (type == ARP_FIXED)
				address = 0x60 - i;
			else if (type == ARP_PERSISTENT)
				address = 0x1e + random_below(fake, 4);
			plug(fake, type, model, address);
		}

		run_random_rounds(test, fake);
	}
}

static int smbus_arp_init(struct kunit *test)
{
	test->priv = kunit_kmalloc(test, sizeof(struct fake), GFP_KERNEL);
	if (!test->priv)
		return -ENOMEM;

	fake_init(test->priv, 0);

	return 0;
}

static struct kunit_case smbus_arp_cases[] = {
	KUNIT_CASE(example_1),
	KUNIT_CASE(example_2),
	KUNIT_CASE(the_pool_is_exhausted_and_reused),
	KUNIT_CASE(a_failed_scan_removes_no_device),
	KUNIT_CASE(changing_udids_leave_no_stale_devices),
	KUNIT_CASE(fixed_devices),
	KUNIT_CASE(identical_models_are_never_swapped),
	KUNIT_CASE(an_enumerator_changes_nothing),
	KUNIT_CASE(an_enumerator_follows_assignments),
	KUNIT_CASE(addresses_stay_unique_and_stable),
	{ }
};

static struct kunit_suite smbus_arp_suite = {
	.name = "smbus-arp",
	.init = smbus_arp_init,
	.test_cases = smbus_arp_cases,
};

kunit_test_suite(smbus_arp_suite);

MODULE_DESCRIPTION("KUnit tests of SMBus address resolution");
MODULE_LICENSE("GPL");
