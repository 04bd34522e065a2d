# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/unio/unio-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: UNI/O master on a GPIO line

maintainers:
  - The fewwire developers <fewwire@example.invalid>

allOf:
  - $ref: unio-controller.yaml#

properties:
  compatible:
    const: unio-gpio

  gpios:
    maxItems: 1
    description:
      The bus line, SCIO. It must be active high and flagged GPIO_OPEN_DRAIN,
      because the master releases the line whenever a device may drive it. The
      line needs a pull-up, and its GPIO controller must not sleep.

  max-irq-off-us:
    description:
      The longest time for which the master keeps interrupts off. The default is
      250 bit periods, but no more than 10000 us.
    maximum: 30000

  drive-open-drain:
    type: boolean
    description:
      Never drive the line high, but leave every rising edge to the pull-up, as
      some level shifters need. The line must then rise within 3% of a bit period.

required:
  - compatible
  - gpios

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    unio {
        compatible = "unio-gpio";
        gpios = <&gpio 17 (GPIO_OPEN_DRAIN | GPIO_PULL_UP)>;
        clock-frequency = <50000>;
        max-irq-off-us = <1500>;
        #address-cells = <1>;
        #size-cells = <0>;

        eeprom@a1 {
            compatible = "microchip,11lc161";
            reg = <0xa1>;
        };
    };
