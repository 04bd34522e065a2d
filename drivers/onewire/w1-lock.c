// SPDX-License-Identifier: GPL-2.0-only
/*
 * Serialises raw transactions and line tests with the w1 core, on a wire that has been
 * given to that core.
 *
 * The w1 core exports no function that locks a master or lists its slaves. So this file
 * uses bus_mutex, list_mutex and the slave list of struct w1_master, as <linux/w1.h>
 * declares them. It calls no w1 function, so that the onewire module does not depend on the
 * w1 core's module.
 */

#include <linux/export.h>
#include <linux/sched/signal.h>
#include <linux/string.h>
#include <linux/w1.h>

#include "internal.h"

static bool onewire_w1_has_driver(struct w1_master *master, u64 rom)
{
	struct w1_slave *slave;

	guard(mutex)(&master->list_mutex);

	/*
	 * The w1 core gives a slave without a driver a default family whose fid is 0. The
	 * family of iButtons has no operations, and so never uses the wire.
	 */
	list_for_each_entry(slave, &master->slist, w1_slave_entry)
		if ((!rom || !memcmp(&rom, &slave->reg_num, sizeof(rom))) &&
		    slave->family->fid && slave->family->fops)
			return true;

	return false;
}

/*
 * Return 1 if a w1 family driver is bound to the device @rom, or to any device if @rom
 * is 0. Otherwise return 0, or -ERESTARTNOINTR after a signal.
 */
int onewire_w1_is_bound(struct onewire_controller *ctlr, u64 rom)
{
	struct w1_master *master;
	bool bound;

	if (mutex_lock_interruptible(&ctlr->w1.lock))
		return restart_syscall();

	master = READ_ONCE(ctlr->w1.master);
	bound = master && onewire_w1_has_driver(master, rom);
	mutex_unlock(&ctlr->w1.lock);

	return bound;
}

/**
 * onewire_w1_lock() - wait for the w1 core's transaction to end, and block further ones
 * @ctlr: the controller. The call does nothing unless its wire belongs to the w1 core.
 *
 * The w1 core's bus_mutex is unknown until its first search of the wire. Before that
 * search, the caller may interrupt a w1 transaction, which then fails or is replayed.
 *
 * Context: a system call, before onewire_bus_lock().
 * Return: 0, or -ERESTARTNOINTR after a signal.
 */
int onewire_w1_lock(struct onewire_controller *ctlr)
{
	struct w1_master *master;

	if (!ctlr->for_w1)
		return 0;
	if (mutex_lock_interruptible(&ctlr->w1.lock))
		return restart_syscall();

	master = READ_ONCE(ctlr->w1.master);
	if (master && mutex_lock_interruptible(&master->bus_mutex)) {
		mutex_unlock(&ctlr->w1.lock);
		return restart_syscall();
	}
	ctlr->w1.locked = master;
	WRITE_ONCE(ctlr->w1.holder, current);

	return 0;
}
EXPORT_SYMBOL_GPL(onewire_w1_lock);

/**
 * onewire_w1_unlock() - let the w1 core use the wire again after onewire_w1_lock()
 * @ctlr: the controller
 */
void onewire_w1_unlock(struct onewire_controller *ctlr)
{
	if (!ctlr->for_w1)
		return;

	/*
	 * The w1 core's "rw" file continues a transaction after it has dropped bus_mutex.
	 * Clear the owner, so that a user of that file cannot continue the caller's
	 * transaction instead.
	 */
	scoped_guard(mutex, &ctlr->bus_lock) {
		ctlr->owner = NULL;
		WRITE_ONCE(ctlr->w1.holder, NULL);
	}

	if (ctlr->w1.locked)
		mutex_unlock(&ctlr->w1.locked->bus_mutex);
	mutex_unlock(&ctlr->w1.lock);
}
EXPORT_SYMBOL_GPL(onewire_w1_unlock);
