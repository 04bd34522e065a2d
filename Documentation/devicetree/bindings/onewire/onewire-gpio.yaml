# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/onewire/onewire-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: 1-Wire master on a GPIO line

maintainers:
  - The fewwire developers <fewwire@example.invalid>

allOf:
  - $ref: onewire-controller.yaml#

properties:
  compatible:
    const: onewire-gpio

  gpios:
    maxItems: 1
    description:
      The wire, active high and with the flag GPIO_OPEN_DRAIN. It needs a
      pull-up, and its GPIO controller must not sleep.

  strong-pullup-gpios:
    maxItems: 1
    description:
      Turns on an external transistor that powers the wire during a strong
      pull-up. Without this property, the wire's own pin is driven high instead.

  program-gpios:
    maxItems: 1
    description:
      Turns on an external switch that puts 12 V on the wire, to program an
      EPROM. The board must keep that voltage from the wire's own pin, and from
      the supply of any strong pull-up.

  drive-open-drain:
    type: boolean
    description: Never drive the wire's pin high, not even for a strong pull-up.

  recovery-us:
    description:
      The minimum time for which the wire is high between two slots. The measured
      rise time is added to it.
    maximum: 1000

  max-irq-off-us:
    description: The longest time for which the driver keeps interrupts off.
    default: 100
    maximum: 25000

required:
  - compatible
  - gpios

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    onewire {
        compatible = "onewire-gpio";
        gpios = <&gpio 4 (GPIO_OPEN_DRAIN | GPIO_PULL_UP)>;
        strong-pullup-gpios = <&gpio 5 GPIO_ACTIVE_LOW>;
        recovery-us = <20>;
        #address-cells = <2>;
        #size-cells = <0>;

        thermometer@600000075a1b2c28 {
            reg = <0x60000007 0x5a1b2c28>;
            label = "boiler";
        };
    };
