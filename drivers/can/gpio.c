// SPDX-License-Identifier: GPL-2.0-only
/*
 * The platform driver of a CAN controller on two GPIO lines and a transceiver: probing, sysfs and
 * power management. Both lines are low when dominant.
 */

#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/phy/phy.h>
#include <linux/platform_device.h>
#include <linux/rtnetlink.h>

#include "can-gpio.h"

/* The initial value of the sysfs file vigil_ms. */
#define CAN_GPIO_VIGIL_MS	100

#define listener_to_can_gpio(l)	container_of(l, struct can_gpio, listener)

static void can_gpio_event(struct bitbang_listener *listener, const struct bitbang_event *event,
			   struct bitbang_plan *plan)
{
	struct can_gpio *cg = listener_to_can_gpio(listener);
	struct can_link *link = &cg->wire.link;

	can_wire_event(&cg->wire, event, plan);
	plan->deliver = link->events_pending;
	link->events_pending = false;
}

static void can_gpio_abort(struct bitbang_listener *listener, s64 now)
{
	can_wire_abort(&listener_to_can_gpio(listener)->wire, now);
}

static void can_gpio_deliver(struct bitbang_listener *listener)
{
	queue_work(system_bh_wq, &listener_to_can_gpio(listener)->work);
}

static const struct bitbang_listener_ops can_gpio_listener_ops = {
	.event = can_gpio_event,
	.abort = can_gpio_abort,
	.deliver = can_gpio_deliver,
};

static ssize_t cpu_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));

	return sysfs_emit(buf, "%d\n", READ_ONCE(cg->listener.cpu));
}

static ssize_t cpu_store(struct device *dev, struct device_attribute *attr, const char *buf,
			 size_t count)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));
	int cpu, ret;

	ret = kstrtoint(buf, 10, &cpu);
	if (ret)
		return ret;

	ret = bitbang_listener_pin(&cg->listener, cpu);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(cpu);

/*
 * vigil_ms has no effect, because an idle bus is always sampled. The file is part of the released
 * ABI, so it still stores a number for the scripts that write it.
 */
static ssize_t vigil_ms_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));

	return sysfs_emit(buf, "%u\n", READ_ONCE(cg->vigil_ms));
}

static ssize_t vigil_ms_store(struct device *dev, struct device_attribute *attr, const char *buf,
			      size_t count)
{
	struct can_gpio *cg = netdev_priv(to_net_dev(dev));
	int ret;

	ret = kstrtou32(buf, 10, &cg->vigil_ms);
	if (ret)
		return ret;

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

static int can_gpio_get_transceiver(struct device *dev, struct can_gpio *cg)
{
	/* Without a device tree node, the PHY core warns about a request that has no name. */
	cg->phy = dev->of_node ? devm_phy_optional_get(dev, NULL) : NULL;
	if (IS_ERR(cg->phy))
		return dev_err_probe(dev, PTR_ERR(cg->phy), "cannot get the transceiver's PHY\n");

	of_can_transceiver(cg->can.dev);
	cg->transceiver_max = min_not_zero(cg->can.bitrate_max,
					   cg->phy ? cg->phy->attrs.max_link_rate : 0);

	return devm_bitbang_pin_get(cg->bb, &cg->standby, "standby", GPIOD_OUT_HIGH);
}

static void can_gpio_free(void *ndev)
{
	struct can_gpio *cg = netdev_priv(ndev);

	can_rx_offload_del(&cg->offload);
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
	struct can_gpio *cg;
	int ret;

	ndev = alloc_candev(sizeof(*cg), CAN_LINK_REQUESTS);
	if (!ndev)
		return -ENOMEM;

	SET_NETDEV_DEV(ndev, dev);
	ndev->sysfs_groups[0] = &can_gpio_group;
	cg = netdev_priv(ndev);
	platform_set_drvdata(pdev, cg);
	INIT_WORK(&cg->work, can_gpio_work);

	ret = can_rx_offload_add_manual(ndev, &cg->offload, NAPI_POLL_WEIGHT);
	if (ret)
		return ret;

	ret = devm_add_action_or_reset(dev, can_gpio_free, ndev);
	if (ret)
		return ret;

	cg->bb = devm_bitbang_create_limited(dev, CAN_GPIO_BUDGET_US, BITBANG_MAX_FRAME_US);
	if (IS_ERR(cg->bb))
		return PTR_ERR(cg->bb);

	cg->vigil_ms = CAN_GPIO_VIGIL_MS;
	cg->listener.ops = &can_gpio_listener_ops;
	cg->listener.idle_level = true;
	ret = devm_bitbang_listener_init(cg->bb, &cg->listener, true);
	if (ret)
		return ret;

	ret = can_gpio_get_transceiver(dev, cg);
	if (ret)
		return ret;

	can_gpio_setup(ndev);
	can_gpio_update_bitrate_max(cg);

	ret = register_candev(ndev);
	if (ret)
		return dev_err_probe(dev, ret, "cannot register the interface\n");

	bitbang_log_probe(cg->bb, "%s: up to %u bit/s", netdev_name(ndev), cg->can.bitrate_max);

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
	/* On failure, close the interface but attach it anyway. A detached one cannot be opened. */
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
MODULE_VERSION(FEWWIRE_VERSION);
