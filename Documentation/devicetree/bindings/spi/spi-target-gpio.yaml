# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/spi-target-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SPI target controller on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  Another host drives the clock and the chip select. The node has one child,
  called slave@0, which works on kernels with and without SPI target support. The
  child describes the host's timing. Its spi-max-frequency is the host's highest
  clock, 100 kHz by default. Its spi-cs-setup-delay-ns is the host's shortest time
  from the chip select to the first clock edge, half a period by default.

allOf:
  - $ref: spi-controller.yaml#

properties:
  compatible:
    const: spi-target-gpio

  sck-gpios:
    maxItems: 1

  cs-gpios:
    maxItems: 1
    description: The chip select input. Its GPIO must be able to interrupt.

  mosi-gpios:
    maxItems: 1
    description: Data in.

  miso-gpios:
    maxItems: 1
    description:
      Data out, which must be flagged as open drain. It is nevertheless driven both
      high and low during a frame, and is released between frames.

  max-irq-off-us:
    description: The longest time for which interrupts are kept off.
    minimum: 0
    maximum: 40000

required:
  - compatible
  - sck-gpios
  - cs-gpios

anyOf:
  - required: [ mosi-gpios ]
  - required: [ miso-gpios ]

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    spi {
        compatible = "spi-target-gpio";
        sck-gpios = <&gpio 21 GPIO_ACTIVE_HIGH>;
        mosi-gpios = <&gpio 20 GPIO_ACTIVE_HIGH>;
        miso-gpios = <&gpio 19 GPIO_OPEN_DRAIN>;
        cs-gpios = <&gpio 16 (GPIO_ACTIVE_LOW | GPIO_PULL_UP)>;
        #address-cells = <1>;
        #size-cells = <0>;

        slave@0 {
            compatible = "rohm,dh2228fv";
            reg = <0>;
            spi-max-frequency = <100000>;
        };
    };
