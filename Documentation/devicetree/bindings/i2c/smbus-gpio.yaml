# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/i2c/smbus-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SMBus host and I2C controller on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  An I2C controller that drives SCL and SDA from two GPIO lines. With the flag
  "smbus", it also keeps and enforces SMBus's maximum times. With
  "single-master", it does not wait for an idle bus, and cannot be a target.
  An interrupt named "smbus_alert" is given to the kernel's SMBALERT# driver.

allOf:
  - $ref: /schemas/i2c/i2c-controller.yaml#

properties:
  compatible:
    const: smbus-gpio

  scl-gpios:
    maxItems: 1
    description:
      This line and sda-gpios must be active high and have the flag
      GPIO_OPEN_DRAIN. Their GPIO controller must not sleep. Target mode needs
      an interrupt on each line.

  sda-gpios:
    maxItems: 1

  smbsus-gpios:
    maxItems: 1
    description: SMBSUS#, which is active while the system is suspended.

  clock-frequency:
    description: From 10000 to 100000 with the flag "smbus".
    minimum: 1000
    maximum: 400000
    default: 100000

  smbus: true
  single-master: true

  wakeup-source:
    description: A START wakes the system, if the controller can be a target.

  interrupts:
    maxItems: 1

  interrupt-names:
    const: smbus_alert

  max-irq-off-us:
    description:
      For how long interrupts may stay off while the driver polls a stretched
      clock, or another master's clock.
    default: 1000
    maximum: 25000

required:
  - compatible
  - scl-gpios
  - sda-gpios

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    i2c {
        compatible = "smbus-gpio";
        scl-gpios = <&gpio 25 GPIO_OPEN_DRAIN>;
        sda-gpios = <&gpio 24 GPIO_OPEN_DRAIN>;
        smbus;
        #address-cells = <1>;
        #size-cells = <0>;
    };
