# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/iebus/nec,upd72042.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: NEC uPD72042A and uPD72042B IEBus controllers

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  An IEBus controller and transceiver on an SPI bus. Both parts use SPI mode 3.
  The A shifts the most significant bit first, and the B the least significant.
  The compatible implies these settings, so they need no properties.
  clock-frequency is the frequency of the chip's crystal.

allOf:
  - $ref: iebus-controller.yaml#
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

properties:
  compatible:
    enum:
      - nec,upd72042a
      - nec,upd72042b

  reg:
    maxItems: 1

  spi-max-frequency:
    maximum: 1250000

  spi-3wire:
    description: SEL is tied low, and SIO carries the data in both directions.

  cd-gpios:
    description: The C/D pin. The line is active, which is high at the chip, for a control byte.
    maxItems: 1

  reset-gpios:
    description: The RESET pin, which is active low.
    maxItems: 1

  interrupts:
    description:
      The IRQ pin. It gives a high pulse of 8 us, so the trigger must be an edge.
      Without it the chip has to be polled.
    maxItems: 1

  iebus-addresses:
    maxItems: 1

required:
  - compatible
  - reg
  - cd-gpios

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>
    #include <dt-bindings/interrupt-controller/irq.h>

    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        iebus@0 {
            compatible = "nec,upd72042b";
            reg = <0>;
            spi-max-frequency = <1000000>;
            cd-gpios = <&gpio 14 GPIO_ACTIVE_HIGH>;
            reset-gpios = <&gpio 15 GPIO_ACTIVE_LOW>;
            interrupts = <2 IRQ_TYPE_EDGE_RISING>;
            iebus-addresses = <0x190>;
        };
    };
