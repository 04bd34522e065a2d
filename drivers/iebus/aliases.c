// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exported functions of controller.c, under the names that call a controller an "adapter".
 * Out-of-tree drivers link against these.
 */

#include <linux/export.h>
#include <linux/iebus.h>

struct iebus_adapter *devm_iebus_adapter_alloc(struct device *parent,
					       const struct iebus_adapter_ops *ops, void *priv)
{
	return devm_iebus_controller_alloc(parent, ops, priv);
}
EXPORT_SYMBOL_GPL(devm_iebus_adapter_alloc);

int devm_iebus_adapter_register(struct iebus_adapter *adap)
{
	return devm_iebus_controller_add(adap);
}
EXPORT_SYMBOL_GPL(devm_iebus_adapter_register);

const char *iebus_adapter_name(const struct iebus_adapter *adap)
{
	return iebus_controller_name(adap);
}
EXPORT_SYMBOL_GPL(iebus_adapter_name);

void iebus_adapter_suspend(struct iebus_adapter *adap)
{
	iebus_controller_suspend(adap);
}
EXPORT_SYMBOL_GPL(iebus_adapter_suspend);

void iebus_adapter_resume(struct iebus_adapter *adap)
{
	iebus_controller_resume(adap);
}
EXPORT_SYMBOL_GPL(iebus_adapter_resume);
