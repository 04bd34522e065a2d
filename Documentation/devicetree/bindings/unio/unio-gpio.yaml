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
      SCIO, active high and with the flag GPIO_OPEN_DRAIN, since the master lets
      go of the line whenever a device may drive it. The line needs a pull-up,
      and its GPIO controller must not sleep.

  max-irq-off-us:
    description:
      The longest that the master keeps interrupts off at a time. The default is
      250 bit periods, and at most 10000.
    maximum: 30000

  drive-open-drain:
    type: boolean
    description:
      Leave rising edges to the pull-up too, as some level shifters need. The
      line must then rise within 3% of a bit period.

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
