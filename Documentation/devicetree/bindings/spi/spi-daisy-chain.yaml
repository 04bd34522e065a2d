# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/spi-daisy-chain.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Daisy chain of identical SPI devices

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  This node is a device on the real SPI bus, and gives the mode and speed of the
  whole chain. It is also a bus, whose children are the chained devices. They
  inherit the chain's mode. The device nearest to MOSI has reg 0.

allOf:
  - $ref: spi-controller.yaml#
  - $ref: spi-peripheral-props.yaml#

properties:
  compatible:
    const: spi-daisy-chain

  reg:
    maxItems: 1

  spi-cpha: true
  spi-cpol: true

  "#daisy-chained-devices":
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 127

  bits-per-device:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The length of each device's shift register.
    minimum: 1
    maximum: 64

  no-op-word:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description:
      The word that makes a device do nothing. If there are two cells, the first
      holds the high 32 bits.
    minItems: 1
    maxItems: 2

  repeat-last-word:
    type: boolean
    description:
      The devices are latches such as the 74HC595, which act on every word.
      While one device is written, each of the others is sent its own last word
      again. A device gets no-op-word only until it has first been written.

required:
  - compatible
  - reg
  - "#daisy-chained-devices"
  - bits-per-device
  - no-op-word

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        /* Four MAX7219 display drivers. */
        spi@0 {
            compatible = "spi-daisy-chain";
            reg = <0>;
            spi-max-frequency = <1000000>;
            #daisy-chained-devices = <4>;
            bits-per-device = <16>;
            no-op-word = <0x0000>;
            #address-cells = <1>;
            #size-cells = <0>;
        };
    };
