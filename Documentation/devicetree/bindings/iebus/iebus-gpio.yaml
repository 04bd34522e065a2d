# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/iebus/iebus-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: IEBus controller on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  Two GPIO lines are connected to the bus through a transceiver. A line is
  active when the bus is dominant. The GPIO controller must not sleep.

allOf:
  - $ref: iebus-controller.yaml#

properties:
  compatible:
    const: iebus-gpio

  rx-gpios:
    maxItems: 1
    description: The receiver's output. The line must be able to interrupt on both edges.

  tx-gpios:
    maxItems: 1
    description: The transmitter's input. Without it, the controller can only monitor.

  max-irq-off-us:
    description:
      The longest that the controller keeps interrupts off at a time. The default
      is 2500. On a machine with one CPU it is long enough for a whole frame, which
      is 17000 in mode 1 and 38000 in mode 0.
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
