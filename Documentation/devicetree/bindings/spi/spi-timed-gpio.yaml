# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/spi-timed-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SPI controller on GPIO lines that keeps to its clock

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  The lines may be on an expander, and may be flagged active low or open drain.

allOf:
  - $ref: spi-controller.yaml#

properties:
  compatible:
    const: spi-timed-gpio

  sck-gpios:
    maxItems: 1

  mosi-gpios:
    maxItems: 1
    description: Data out. For a device with spi-3wire, it is also data in.

  miso-gpios:
    maxItems: 1

  mode-fault-gpios:
    maxItems: 1
    description:
      An input that another host asserts to claim the bus. The clock and MOSI are
      released while it is active. Its GPIO must be able to interrupt.

  num-chipselects:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      Ignored. It is allowed so that a node written for spi-gpio can be reused.
      Without cs-gpios, the bus has one device, which is always selected.

required:
  - compatible
  - sck-gpios

anyOf:
  - required: [ mosi-gpios ]
  - required: [ miso-gpios ]

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    spi {
        compatible = "spi-timed-gpio";
        sck-gpios = <&gpio 21 GPIO_ACTIVE_HIGH>;
        mosi-gpios = <&gpio 20 GPIO_ACTIVE_HIGH>;
        miso-gpios = <&gpio 19 GPIO_PULL_UP>;
        cs-gpios = <&gpio 16 GPIO_ACTIVE_LOW>;
        #address-cells = <1>;
        #size-cells = <0>;
    };
