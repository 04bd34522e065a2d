# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/serial/serial-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Serial port on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  No line may be on a GPIO chip that can sleep. An alias ttygpioN gives the port
  its number.

allOf:
  - $ref: serial.yaml#
  - $ref: rs485.yaml#

properties:
  compatible:
    const: serial-gpio

  tx-gpios:
    maxItems: 1
    description: Active for mark. GPIO_ACTIVE_LOW inverts the line.

  rx-gpios:
    maxItems: 1
    description: Active for mark. It must be able to interrupt on both edges.

  rs485-de-gpios:
    maxItems: 1
    description:
      Turns an RS-485 driver on, in place of rts-gpios. It is active while the
      port sends, or with rs485-rts-active-low while it does not.

  max-irq-off-us:
    description:
      The longest that the port keeps interrupts off at a time. The default is
      2500, or on one CPU two characters' time, from 200 to 2500.
    maximum: 25000

required:
  - compatible

anyOf:
  - required: [ tx-gpios ]
  - required: [ rx-gpios ]

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    serial {
        compatible = "serial-gpio";
        tx-gpios = <&gpio 27 GPIO_ACTIVE_HIGH>;
        rx-gpios = <&gpio 18 GPIO_PULL_UP>;
        rts-gpios = <&gpio 22 GPIO_ACTIVE_LOW>;
        cts-gpios = <&gpio 23 GPIO_ACTIVE_LOW>;
    };
