// SPDX-License-Identifier: GPL-2.0-only
/*
 * Controls packet error checking (PEC, section 5.4) for all clients of the adapter.
 *
 * PEC is switched with a client's I2C_CLIENT_PEC flag, but the client's driver may clear
 * that flag. So while the ARP master is bound, the adapter has a copy of its algorithm in
 * which smbus_xfer() is wrapped. The wrapper warns of calls that have dropped PEC, and
 * restores PEC where the user requires it.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>

#include "arp.h"

/* The copy of the algorithm that is installed in the adapter, and what its wrapper needs. */
struct arp_algorithm {
	struct i2c_algorithm copy;
	const struct i2c_algorithm *original;
	struct arp_master *arp;
};

static struct arp_algorithm *arp_algorithm_of(const struct i2c_adapter *adapter)
{
	return container_of(fewwire_i2c_get_algorithm(adapter), struct arp_algorithm, copy);
}

/* Warn only once for each client, since a driver may drop PEC after every error. */
static void arp_pec_warn_dropped(struct arp_master *arp, u16 address, const char *outcome)
{
	if (!test_and_set_bit(address, arp->pec_dropped))
		dev_warn(&arp->client->dev, "a call to 0x%02x has dropped PEC; %s\n", address,
			 outcome);
}

/* The wrapper around smbus_xfer(). The i2c core calls it with the bus locked. */
static int arp_pec_xfer(struct i2c_adapter *adapter, u16 address, unsigned short flags,
			char direction, u8 command, int protocol, union i2c_smbus_data *data)
{
	const struct arp_algorithm *algorithm = arp_algorithm_of(adapter);
	bool has_pec = flags & I2C_CLIENT_PEC;
	bool block = protocol == I2C_SMBUS_I2C_BLOCK_DATA;
	struct arp_master *arp = algorithm->arp;
	int ret;

	/* A Quick Command has no PEC, and ARP's own transfers may carry theirs as data. */
	if (flags & I2C_M_TEN || address >= ARP_ADDRESSES || address == ARP_DEFAULT_ADDRESS ||
	    protocol == I2C_SMBUS_QUICK)
		goto pass_on;

	if (test_bit(address, arp->pec_required) && block) {
		arp_pec_warn_dropped(arp, address, "I2C blocks are refused, as it is required");
		return -EPROTONOSUPPORT;
	}
	if (test_bit(address, arp->pec_required) && !has_pec) {
		arp_pec_warn_dropped(arp, address, "it is put back, as it is required");
		ret = __i2c_smbus_xfer(adapter, address, flags | I2C_CLIENT_PEC, direction, command,
				       protocol, data);
		/* On -EOPNOTSUPP the i2c core would emulate the call without PEC. */
		return ret == -EOPNOTSUPP ? -EPROTONOSUPPORT : ret;
	}

	if (has_pec)
		set_bit(address, arp->pec_used);
	else if (!block && test_bit(address, arp->pec_used))
		arp_pec_warn_dropped(arp, address, "to prevent that, require it in the pec file");

pass_on:
	/* -EOPNOTSUPP makes the i2c core emulate the call with i2c messages. */
	if (!algorithm->original->smbus_xfer)
		return -EOPNOTSUPP;

	return algorithm->original->smbus_xfer(adapter, address, flags, direction, command,
					       protocol, data);
}

/*
 * Enable the warning again for a new client or setting. If PEC is @expected, the next call
 * without it is logged. Otherwise the warning waits until a call has had PEC.
 */
static void arp_pec_reset_warning(struct arp_master *arp, u8 address, bool expected)
{
	assign_bit(address, arp->pec_used, expected);
	clear_bit(address, arp->pec_dropped);
}

/* Set or clear a client's PEC flag, as the user's choice and the device's UDID demand. */
void arp_pec_apply(struct arp_master *arp, struct i2c_client *client)
{
	const struct arp_slot *slot = &arp->slots[client->addr];
	bool offered = slot->client == client && arp_udid_offers_pec(&slot->udid) &&
		       i2c_check_functionality(arp->adapter, I2C_FUNC_SMBUS_PEC);

	lockdep_assert_held(&arp->slots_lock);

	if (test_bit(client->addr, arp->pec_off))
		fewwire_i2c_client_set_pec(client, false);
	else if (offered || test_bit(client->addr, arp->pec_on))
		fewwire_i2c_client_set_pec(client, true);

	arp_pec_reset_warning(arp, client->addr, client->flags & I2C_CLIENT_PEC);
}

/*
 * Set the user's choice for the client at @address, and for any later client there.
 * Returns -EOPNOTSUPP if that needs PEC and the adapter has none.
 */
int arp_pec_set(struct arp_master *arp, u8 address, enum arp_pec pec)
{
	bool on = pec == ARP_PEC_ON || pec == ARP_PEC_REQUIRED;
	struct i2c_client *client;
	bool was_on;

	if (on && !i2c_check_functionality(arp->adapter, I2C_FUNC_SMBUS_PEC))
		return -EOPNOTSUPP;

	guard(mutex)(&arp->slots_lock);

	was_on = test_bit(address, arp->pec_on);
	__assign_bit(address, arp->pec_on, on);
	__assign_bit(address, arp->pec_off, pec == ARP_PEC_OFF);
	assign_bit(address, arp->pec_required, pec == ARP_PEC_REQUIRED);
	arp_pec_reset_warning(arp, address, false);

	client = arp_get_client(arp, address);
	if (client) {
		/* Undo the user's earlier choice, so that only the UDID decides. */
		if (was_on && pec == ARP_PEC_AUTO)
			fewwire_i2c_client_set_pec(client, false);
		arp_pec_apply(arp, client);
		put_device(&client->dev);
	}

	return 0;
}

static void arp_pec_exit(void *adapter)
{
	fewwire_i2c_set_algorithm(adapter, arp_algorithm_of(adapter)->original);
}

/* Install the wrapper until the ARP master is unbound, if the adapter can do PEC. */
int devm_arp_pec_init(struct arp_master *arp)
{
	struct i2c_adapter *adapter = arp->adapter;
	struct arp_algorithm *algorithm;

	if (!i2c_check_functionality(adapter, I2C_FUNC_SMBUS_PEC))
		return 0;

	/*
	 * The copy belongs to the adapter's device, and outlives the ARP master, because
	 * functionality() is called through it without a lock.
	 */
	algorithm = devm_kzalloc(&adapter->dev, sizeof(*algorithm), GFP_KERNEL);
	if (!algorithm)
		return -ENOMEM;

	algorithm->arp = arp;
	algorithm->original = fewwire_i2c_get_algorithm(adapter);
	algorithm->copy = *algorithm->original;
	algorithm->copy.smbus_xfer = arp_pec_xfer;
	/* Complete the copy before callers that take no lock can find it. */
	smp_wmb();
	fewwire_i2c_set_algorithm(adapter, &algorithm->copy);

	return devm_add_action_or_reset(&arp->client->dev, arp_pec_exit, adapter);
}
