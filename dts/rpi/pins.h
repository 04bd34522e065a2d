/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Pin control on a Raspberry Pi. Taking a GPIO would silently take its pin from
 * a UART or an I2C bus; claiming the pin as well makes that an error. The Pi 5's
 * RP1 understands the same "brcm," properties as the earlier chips.
 *
 * A parameter that sets "reg" changes its node's unit address. An overlay's main
 * pin sets "reg" in the bus's node and in its pin group, so each instance gets its own nodes.
 */

/* For a GPIO's last cell. */
#define ACTIVE_LOW		1
#define PULL_UP			16
#define ACTIVE_LOW_PULL_UP	17
#define OPEN_DRAIN_PULL_UP	22

/* For brcm,function and brcm,pull. */
#define FUNCTION_INPUT		0
#define FUNCTION_ALT0		4
#define BIAS_DOWN		1
#define BIAS_UP			2

/* A pin is an input until its driver knows at which level to drive it. */
#define INPUTS(numbers)	brcm,pins = <numbers>; brcm,function = <FUNCTION_INPUT>

#define CLAIM(groups)	pinctrl-names = "default"; pinctrl-0 = <groups>

/* The targets of a parameter that names the instance. */
#define INSTANCE	<&bus>, "reg:0", <&pins>, "reg:0"
