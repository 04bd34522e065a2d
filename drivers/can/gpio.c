// SPDX-License-Identifier: GPL-2.0-only
/*
 * A CAN controller on two GPIO lines and a transceiver. The lines are low when dominant.
 */

#include <linux/bitbang-blackout.h>
#include <linux/delay.h>
#include <linux/fewwire-limits.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/rtnetlink.h>

#include "can-gpio.h"

/* Holds the longest frame from 83.3 kbit/s up. */
#define CAN_GPIO_BUDGET_US	2500
#define CAN_GPIO_VIGIL_MS	100
/* Lines that seem slow are timed this often, with a pause in between. */
#define CAN_GPIO_ROUNDS		5
#define CAN_GPIO_PAUSE_US	1000

static s64 can_gpio_drive(struct can_gpio *cg, struct gpio_desc *tx)
{
	struct can_wire *wire = &cg->wire;
	/* Half a reading of the clock is lost in the wait, and half after it. */
	s64 at = wire->at - wire->t.look_ns / 4, now;

	do {
		now = ktime_get_ns();
	} while (now < at);
	gpiod_set_value(tx, !can_wire_drive(wire, now));

	return ktime_get_ns();
}

static bool can_gpio_look(struct can_gpio *cg, bool loopback)
{
	return loopback ? cg->wire.drive : !bitbang_watch_read(&cg->watch);
}

/* Returns the time at which the wire asked for a rest. */
static s64 can_gpio_follow(struct can_gpio *cg, s64 from)
{
	struct can_wire *wire = &cg->wire;
	bool loopback = wire->link.mode & CAN_CTRLMODE_LOOPBACK, dominant;
	enum can_wire_action action;
	s64 to;

	do {
		bitbang_rescue(from);
		dominant = can_gpio_look(cg, loopback);
		to = ktime_get_ns();
		action = can_wire_look(wire, from, to, dominant);
		from = action == CAN_WIRE_DRIVE ? can_gpio_drive(cg, loopback ? NULL : cg->tx) : to;
	} while (action != CAN_WIRE_REST);

	return to;
}

/* Returns when it was done. */
static s64 can_gpio_serve(struct can_gpio *cg, s64 now, bool edge)
{
	struct can_wire *wire = &cg->wire;
	s64 blackout = wire->timed ? 0 : bitbang_blackout_start(cg->bb, now);
	bool dominant;

	if (blackout)
		can_wire_held_up(wire, blackout);
	wire->vigil_ns = (s64)READ_ONCE(cg->vigil_ms) * NSEC_PER_MSEC;
	can_wire_wake(wire, now, cg->watch.deadline, edge);
	if (can_wire_drowsy(wire)) {
		dominant = can_gpio_look(cg, wire->link.mode & CAN_CTRLMODE_LOOPBACK);
		now = ktime_get_ns();
		if (can_wire_doze(wire, now, dominant))
			return now;
	}

	/* A kick can come on any CPU, and every edge would interrupt another. */
	if (!edge && wire->phase == CAN_WIRE_AWAY)
		bitbang_watch_mute(&cg->watch);
	now = can_gpio_follow(cg, ktime_get_ns());
	/* The edges that have been seen must not end the rest. */
	bitbang_watch_mute(&cg->watch);

	return now;
}

static void can_gpio_run(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct can_gpio *cg = container_of(watch, struct can_gpio, watch);
	struct can_wire *wire = &cg->wire;
	struct can_link *link = &wire->link;
	s64 end = now;

	WRITE_ONCE(cg->asleep, false);
	if (cause == BITBANG_HALT)
		can_wire_halt(wire, now);
	else
		end = can_gpio_serve(cg, now, cause == BITBANG_EDGE);

	/* The bus's own gaps leave threads a twentieth of the time, and that will do. */
	if (link->sound)
		bitbang_watch_excuse(max(end - link->started, 0LL) * 11 >> 4);
	link->sound = false;

	watch->wake = wire->at;
	watch->edges = wire->edges && !(link->mode & CAN_CTRLMODE_LOOPBACK);
	if (!wire->at && link->field == CAN_FIELD_IDLE) {
		/* Either this sees a new request, or can_gpio_xmit() sees the flag. */
		smp_store_mb(cg->asleep, true);
		if (can_link_has_request(link))
			watch->wake = end;
	}

	if (!kfifo_is_empty(&link->events))
		napi_schedule(&cg->napi);
}

static u32 can_gpio_time_access(struct can_gpio *cg)
{
	struct bitbang_cost write = { };
	unsigned int i;
	s64 start;

	for (i = 0; i < BITBANG_COST_SAMPLES; i++) {
		start = ktime_get_ns();
		gpiod_set_value(cg->tx, 1);
		bitbang_cost_add(&write, ktime_get_ns() - start);
	}
	bitbang_cost_update(&write);

	bitbang_watch_measure(&cg->watch);

	return max(cg->watch.read_ns, write.usual_ns);
}

/*
 * Times the lines of a controller that is stopped, and sets the highest bit rate.
 * That falls only if they are clearly slower than they were, in every round.
 */
void can_gpio_measure(struct can_gpio *cg, struct can_timing *t)
{
	u32 usual_ns = cg->look_ns + cg->look_ns / 8, bit_ns;
	unsigned int round;

	t->latency_ns = cg->watch.latency_ns;
	t->look_ns = can_gpio_time_access(cg);
	for (round = 1; round < CAN_GPIO_ROUNDS && t->look_ns > usual_ns; round++) {
		fsleep(CAN_GPIO_PAUSE_US);
		t->look_ns = min(t->look_ns, can_gpio_time_access(cg));
	}
	if (t->look_ns >= cg->look_ns && t->look_ns <= usual_ns)
		return;

	cg->look_ns = t->look_ns;
	bit_ns = can_timing_shortest_bit(t);
	cg->can.bitrate_max = min_not_zero(clamp_t(u32, NSEC_PER_SEC / bit_ns, 1,
						   CAN_GPIO_MAX_BITRATE), cg->transceiver_max);
}

static ssize_t cpu_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));

	return sysfs_emit(buf, "%d\n", READ_ONCE(cg->watch.cpu));
}

static ssize_t cpu_store(struct device *dev, struct device_attribute *attr, const char *buf,
			 size_t count)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));
	int cpu;

	return kstrtoint(buf, 10, &cpu) ?: bitbang_watch_pin(&cg->watch, cpu) ?: count;
}
static DEVICE_ATTR_RW(cpu);

static ssize_t vigil_ms_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));

	return sysfs_emit(buf, "%u\n", READ_ONCE(cg->vigil_ms));
}

static ssize_t vigil_ms_store(struct device *dev, struct device_attribute *attr, const char *buf,
			      size_t count)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));
	u32 ms;
	int ret;

	ret = kstrtou32(buf, 10, &ms);
	if (ret)
		return ret;

	WRITE_ONCE(cg->vigil_ms, ms);
	guard(bitbang_watch)(&cg->watch);
	if (cg->asleep)
		bitbang_watch_kick(&cg->watch);

	return count;
}
static DEVICE_ATTR_RW(vigil_ms);

static struct attribute *can_gpio_attrs[] = {
	&dev_attr_cpu.attr,
	&dev_attr_vigil_ms.attr,
	NULL
};

static const struct attribute_group can_gpio_group = {
	.name = "can-gpio",
	.attrs = can_gpio_attrs,
};

static int can_gpio_get_lines(struct device *dev, struct can_gpio *cg)
{
	int ret = devm_bitbang_watch_get_pair(cg->bb, &cg->watch, &cg->tx, true);

	if (ret)
		return ret;
	if (!cg->watch.line)
		return dev_err_probe(dev, -ENOENT, "rx-gpios is missing\n");

	return devm_bitbang_pin_get(cg->bb, &cg->standby, "standby", GPIOD_OUT_HIGH);
}

static void can_gpio_free(void *ndev)
{
	free_candev(ndev);
}

static void can_gpio_unregister(void *ndev)
{
	unregister_candev(ndev);
}

static int can_gpio_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct net_device *ndev;
	struct can_timing t;
	struct can_gpio *cg;
	int ret;

	ndev = alloc_candev(sizeof(*cg), CAN_LINK_REQUESTS);
	if (!ndev)
		return -ENOMEM;

	ret = devm_add_action_or_reset(dev, can_gpio_free, ndev);
	if (ret)
		return ret;

	SET_NETDEV_DEV(ndev, dev);
	ndev->sysfs_groups[0] = &can_gpio_group;
	cg = netdev_priv(ndev);
	platform_set_drvdata(pdev, cg);

	cg->bb = devm_bitbang_create(dev, CAN_GPIO_BUDGET_US);
	if (IS_ERR(cg->bb))
		return PTR_ERR(cg->bb);

	cg->vigil_ms = CAN_GPIO_VIGIL_MS;
	cg->watch.run = can_gpio_run;
	ret = can_gpio_get_lines(dev, cg) ?: devm_bitbang_watch_init(cg->bb, &cg->watch);
	if (ret)
		return ret;

	can_gpio_setup(ndev);
	of_can_transceiver(ndev);
	cg->transceiver_max = cg->can.bitrate_max;
	can_gpio_measure(cg, &t);

	ret = register_candev(ndev);
	if (ret)
		return dev_err_probe(dev, ret, "cannot register the interface\n");

	netdev_info(ndev, "up to %u bit/s\n", cg->can.bitrate_max);

	return devm_add_action_or_reset(dev, can_gpio_unregister, ndev);
}

static int can_gpio_suspend(struct device *dev)
{
	struct can_gpio *cg = dev_get_drvdata(dev);

	rtnl_lock();
	netif_device_detach(cg->can.dev);
	can_gpio_stop(cg);
	rtnl_unlock();

	return 0;
}

static int can_gpio_resume(struct device *dev)
{
	struct can_gpio *cg = dev_get_drvdata(dev);
	int ret = 0;

	rtnl_lock();
	if (netif_running(cg->can.dev))
		ret = can_gpio_start(cg);
	/* Left detached, it could never be brought up again. */
	if (ret)
		dev_close(cg->can.dev);
	netif_device_attach(cg->can.dev);
	rtnl_unlock();

	return ret;
}

static void can_gpio_shutdown(struct platform_device *pdev)
{
	can_gpio_suspend(&pdev->dev);
}

static DEFINE_SIMPLE_DEV_PM_OPS(can_gpio_pm, can_gpio_suspend, can_gpio_resume);

static const struct of_device_id can_gpio_of_match[] = {
	{ .compatible = "can-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, can_gpio_of_match);

static struct platform_driver can_gpio_driver = {
	.driver = {
		.name = "can-gpio",
		.of_match_table = can_gpio_of_match,
		.dev_groups = bitbang_groups,
		.pm = pm_sleep_ptr(&can_gpio_pm),
	},
	.probe = can_gpio_probe,
	.shutdown = can_gpio_shutdown,
};
module_platform_driver(can_gpio_driver);

MODULE_DESCRIPTION("CAN controller on GPIO lines");
MODULE_LICENSE("GPL");
