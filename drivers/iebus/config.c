// SPDX-License-Identifier: GPL-2.0-only
/*
 * The configuration of a controller, which combines the requests of firmware, sysfs, open files
 * and device drivers.
 *
 * The controller answers to an address while it is fixed or claimed. Firmware and sysfs set the
 * fixed addresses, and an open file holds a claim until it releases it or is closed. Each address
 * can have an offer, which is data that waits there for another master to read it.
 *
 * Each change is made to a copy, the draft, which is stored once the controller's driver has
 * accepted it. The iebus_draft_*() functions need bus_lock. The other functions that take a
 * controller take that lock themselves, unless they say otherwise.
 */

#include <linux/fewwire-bus.h>

#include "internal.h"

/**
 * iebus_config_from_firmware() - read a controller's mode and clock
 * @parent: the hardware's device
 * @config: set to the mode and the clock. Its other members are zeroed.
 *
 * The core calls this in devm_iebus_controller_add(). A driver calls it if it needs the values
 * earlier.
 *
 * Return: 0, or -EINVAL after logging the reason.
 */
int iebus_config_from_firmware(struct device *parent, struct iebus_config *config)
{
	u32 mode = 1, clock_hz = IEBUS_CLOCK_6291;

	if (!fewwire_optional_u32(parent, "iebus-mode", 0, 1, &mode))
		return dev_err_probe(parent, -EINVAL, "iebus-mode must be 0 or 1\n");
	if (!fewwire_optional_u32(parent, "clock-frequency", 0, U32_MAX, &clock_hz) ||
	    !iebus_nominal_clock(clock_hz))
		return dev_err_probe(parent, -EINVAL, "clock-frequency must be %u or %u\n",
				     IEBUS_CLOCK_6000, IEBUS_CLOCK_6291);

	*config = (struct iebus_config){ .mode = mode, .clock_hz = iebus_nominal_clock(clock_hz) };

	return 0;
}
EXPORT_SYMBOL_GPL(iebus_config_from_firmware);

/* Return the index of @address in @config, or -EADDRNOTAVAIL. */
int iebus_address_index(const struct iebus_config *config, u32 address)
{
	unsigned int i;

	for (i = 0; i < config->count; i++)
		if (config->addresses[i] == address)
			return i;

	return -EADDRNOTAVAIL;
}

/**
 * struct iebus_draft - a copy of the configuration, to be changed and then applied
 * @config: the configuration
 * @users: the users of each address in @config, at the same index
 */
struct iebus_draft {
	struct iebus_config config;
	struct iebus_address_users users[IEBUS_MAX_OWN];
};

static void iebus_draft_begin(const struct iebus_controller *ctlr, struct iebus_draft *draft)
{
	lockdep_assert_held(&ctlr->bus_lock);

	draft->config = ctlr->config;
	memcpy(draft->users, ctlr->users, sizeof(draft->users));
}

/* Remove the addresses that are neither fixed nor claimed. */
static void iebus_draft_prune(struct iebus_draft *draft)
{
	unsigned int i, kept = 0;

	for (i = 0; i < draft->config.count; i++) {
		if (!draft->users[i].fixed && !draft->users[i].claims)
			continue;

		draft->config.addresses[kept] = draft->config.addresses[i];
		draft->users[kept] = draft->users[i];
		kept++;
	}
	draft->config.count = kept;
}

/* Add @address to the draft unless it is there already. Returns its users or an error pointer. */
static struct iebus_address_users *iebus_draft_add(const struct iebus_controller *ctlr,
						   struct iebus_draft *draft, u32 address)
{
	int before = iebus_address_index(&ctlr->config, address);
	int i = iebus_address_index(&draft->config, address);

	if (address > IEBUS_MAX_ADDRESS)
		return ERR_PTR(-ERANGE);
	if (i >= 0)
		return &draft->users[i];
	if (draft->config.count == ctlr->ops->max_addresses)
		return ERR_PTR(-ENOSPC);

	i = draft->config.count++;
	draft->config.addresses[i] = address;
	draft->users[i] = (struct iebus_address_users){ };
	/*
	 * iebus_set_addresses() may prune an address and add it again in the same draft. The driver
	 * then sees no change and keeps the address's offer, so keep the offer's owner too.
	 */
	if (before >= 0)
		draft->users[i].offer_owner = ctlr->users[before].offer_owner;

	return &draft->users[i];
}

static void iebus_draft_store(struct iebus_controller *ctlr, const struct iebus_draft *draft)
{
	ctlr->config = draft->config;
	memcpy(ctlr->users, draft->users, sizeof(ctlr->users));
}

/* Pass the draft to the controller's driver, and store it if the driver accepts it. */
static int iebus_draft_apply(struct iebus_controller *ctlr, const struct iebus_draft *draft)
{
	int ret;

	ret = iebus_controller_check(ctlr);
	if (ret)
		return ret;

	ret = ctlr->ops->configure(ctlr->priv, &draft->config);
	if (ret)
		return ret;

	iebus_draft_store(ctlr, draft);

	return 0;
}

/* Set the mode and the clock. A negative @mode or a @clock_hz of 0 keeps the present value. */
int iebus_set_timing(struct iebus_controller *ctlr, int mode, u32 clock_hz)
{
	struct iebus_draft draft;

	guard(mutex)(&ctlr->bus_lock);

	iebus_draft_begin(ctlr, &draft);
	if (mode >= 0)
		draft.config.mode = mode;
	if (clock_hz)
		draft.config.clock_hz = clock_hz;

	return iebus_draft_apply(ctlr, &draft);
}

/* Set whether our addresses accept writes and broadcasts as slaves. */
int iebus_set_reception(struct iebus_controller *ctlr, bool on)
{
	struct iebus_draft draft;

	guard(mutex)(&ctlr->bus_lock);

	iebus_draft_begin(ctlr, &draft);
	draft.config.no_reception = !on;

	return iebus_draft_apply(ctlr, &draft);
}

/* Set whether our addresses, as slaves, let other masters read their offers. */
int iebus_set_transmission(struct iebus_controller *ctlr, bool on)
{
	struct iebus_draft draft;

	guard(mutex)(&ctlr->bus_lock);

	iebus_draft_begin(ctlr, &draft);
	draft.config.no_transmission = !on;

	return iebus_draft_apply(ctlr, &draft);
}

/* Replace the fixed addresses. The addresses that open files have claimed are kept. */
int iebus_set_addresses(struct iebus_controller *ctlr, const u32 *addresses, unsigned int count)
{
	struct iebus_address_users *users;
	struct iebus_draft draft;
	unsigned int i;

	guard(mutex)(&ctlr->bus_lock);

	if (!ctlr->ops)
		return -ENODEV;

	iebus_draft_begin(ctlr, &draft);
	for (i = 0; i < draft.config.count; i++)
		draft.users[i].fixed = false;
	iebus_draft_prune(&draft);

	for (i = 0; i < count; i++) {
		users = iebus_draft_add(ctlr, &draft, addresses[i]);
		if (IS_ERR(users))
			return PTR_ERR(users);
		users->fixed = true;
	}

	return iebus_draft_apply(ctlr, &draft);
}

/* Make the controller answer to @address until the matching iebus_release_address(). */
int iebus_claim_address(struct iebus_controller *ctlr, u32 address)
{
	struct iebus_address_users *users;
	struct iebus_draft draft;

	guard(mutex)(&ctlr->bus_lock);

	if (!ctlr->ops)
		return -ENODEV;

	iebus_draft_begin(ctlr, &draft);
	users = iebus_draft_add(ctlr, &draft, address);
	if (IS_ERR(users))
		return PTR_ERR(users);
	users->claims++;

	return iebus_draft_apply(ctlr, &draft);
}

/* Drop one claim on @address. The claim ends even if the driver cannot be reconfigured. */
void iebus_release_address(struct iebus_controller *ctlr, u32 address)
{
	struct iebus_draft draft;

	guard(mutex)(&ctlr->bus_lock);

	iebus_draft_begin(ctlr, &draft);
	draft.users[iebus_address_index(&draft.config, address)].claims--;
	iebus_draft_prune(&draft);
	if (iebus_draft_apply(ctlr, &draft))
		iebus_draft_store(ctlr, &draft);
}

/*
 * Count one more subscriber that wants every frame on the bus (@add), or one fewer, and turn the
 * controller's monitoring on or off to match. Only adding can fail. The caller holds bus_lock.
 */
static int iebus_update_monitors(struct iebus_controller *ctlr, bool add)
{
	unsigned int monitors = add ? ctlr->monitors + 1 : ctlr->monitors - 1;
	struct iebus_draft draft;
	int ret;

	if (add && !ctlr->ops)
		return -ENODEV;
	if (add && !(ctlr->ops->abilities & IEBUS_CAN_MONITOR))
		return -EOPNOTSUPP;

	iebus_draft_begin(ctlr, &draft);
	draft.config.monitor = monitors > 0;
	ret = iebus_draft_apply(ctlr, &draft);
	if (ret && add)
		return ret;

	ctlr->config.monitor = draft.config.monitor;
	ctlr->monitors = monitors;

	return 0;
}

/*
 * Start passing received records to @sub, an open file or a device driver, or change its filter.
 * Its list node must have been initialised. A filter with no flags removes the subscriber.
 */
int iebus_subscribe(struct iebus_controller *ctlr, struct iebus_subscriber *sub,
		    const struct iebus_filter *filter)
{
	bool monitor = filter->flags & IEBUS_FILTER_MONITOR;
	bool was_monitor;
	int ret;

	guard(mutex)(&ctlr->bus_lock);

	was_monitor = sub->filter.flags & IEBUS_FILTER_MONITOR;
	if (monitor != was_monitor) {
		ret = iebus_update_monitors(ctlr, monitor);
		if (ret)
			return ret;
	}

	guard(mutex)(&ctlr->rx_lock);

	sub->filter = *filter;
	list_del_init(&sub->node);
	if (filter->flags)
		list_add_tail(&sub->node, &ctlr->subscribers);

	return 0;
}

void iebus_unsubscribe(struct iebus_controller *ctlr, struct iebus_subscriber *sub)
{
	static const struct iebus_filter nothing;

	iebus_subscribe(ctlr, sub, &nothing);
}

/*
 * Set the data that another master can read from one of our addresses, or withdraw that data if
 * the length is 0. @file becomes the offer's owner. Until a master has read the offer, only its
 * owner may replace or withdraw it.
 */
int iebus_set_offer(struct iebus_controller *ctlr, const struct iebus_file *file,
		    const struct iebus_offer *offer)
{
	struct iebus_address_users *users;
	int index, ret;

	if (offer->len > IEBUS_MAX_LEN)
		return -EMSGSIZE;

	guard(mutex)(&ctlr->bus_lock);

	ret = iebus_controller_check(ctlr);
	if (ret)
		return ret;

	index = iebus_address_index(&ctlr->config, offer->address);
	if (index < 0)
		return index;

	users = &ctlr->users[index];
	if (users->offer_owner && users->offer_owner != file &&
	    (!ctlr->ops->has_offer || ctlr->ops->has_offer(ctlr->priv, offer->address)))
		return -EADDRINUSE;

	ret = ctlr->ops->offer(ctlr->priv, offer->address, offer->data, offer->len);
	if (!ret)
		users->offer_owner = offer->len ? file : NULL;

	return ret;
}

/* Called when @file is closed. Its offers remain, but any other file may then replace them. */
void iebus_disown_offers(struct iebus_controller *ctlr, const struct iebus_file *file)
{
	unsigned int i;

	guard(mutex)(&ctlr->bus_lock);

	for (i = 0; i < ctlr->config.count; i++)
		if (ctlr->users[i].offer_owner == file)
			ctlr->users[i].offer_owner = NULL;
}
