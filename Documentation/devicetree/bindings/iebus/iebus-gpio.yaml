# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/iebus/iebus-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: IEBus controller on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  A transceiver joins two lines to the bus. Each is active while the bus is
  dominant, and their GPIO controller must not sleep.

allOf:
  - $ref: iebus-controller.yaml#

properties:
  compatible:
    const: iebus-gpio

  rx-gpios:
    maxItems: 1
    description: It must be able to interrupt on both edges.

  tx-gpios:
    maxItems: 1
    description: Without it, the controller can only monitor.

  max-irq-off-us:
    description:
      The longest that the controller keeps interrupts off at a time. The default
      is 2500, or on one CPU the longest frame's 17000, and 38000 in mode 0.
    maximum: 40000

required:
  - compatible
  - rx-gpios

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    iebus {
        compatible = "iebus-gpio";
        rx-gpios = <&gpio 22 GPIO_ACTIVE_HIGH>;
        tx-gpios = <&gpio 23 GPIO_ACTIVE_HIGH>;
        iebus-addresses = <0x360>;
        #address-cells = <1>;
        #size-cells = <0>;

        player@190 {
            compatible = "avclan-player";
            reg = <0x190>;
        };
    };
