# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/serial/serial-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Serial port on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  A UART in software. None of its lines may be on a GPIO chip that can sleep. An
  alias ttygpioN makes the port /dev/ttyGPION.

allOf:
  - $ref: serial.yaml#
  - $ref: rs485.yaml#

properties:
  compatible:
    const: serial-gpio

  tx-gpios:
    maxItems: 1
    description:
      The output, which is active for mark. GPIO_ACTIVE_LOW inverts the line.

  rx-gpios:
    maxItems: 1
    description:
      The input, which is active for mark. It must be able to interrupt on both
      edges.

  rs485-de-gpios:
    maxItems: 1
    description:
      The driver enable of an RS-485 transceiver, used instead of rts-gpios. It
      is active while the port sends. rs485-rts-active-low inverts it.

  max-irq-off-us:
    description:
      The longest time for which the port keeps interrupts off. The default is
      2500. With one CPU it is the time of two characters, limited to the range
      from 200 to 2500.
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
