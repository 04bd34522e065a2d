# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/spi/eeprom-93c46.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: 93C46 to 93C86 Microwire EEPROMs

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  The chip's DO line is assumed to have a pull-up, unless do-rests-low or
  do-tied-to-di is given. Without spi-max-frequency, the clock is 1 MHz for ST's
  parts and 250 kHz for the others.

allOf:
  - $ref: /schemas/nvmem/nvmem.yaml#
  - $ref: spi-peripheral-props.yaml#
  - if:
      required: [ do-rests-low ]
    then:
      properties:
        do-tied-to-di: false

properties:
  compatible:
    enum:
      - eeprom-93c46
      - eeprom-93c56
      - eeprom-93c66
      - eeprom-93c76
      - eeprom-93c86
      - st,m93c46
      - st,m93c56
      - st,m93c66
      - st,m93c76
      - st,m93c86

  reg:
    maxItems: 1

  data-size:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The number of bits in a word, as set by the part or its ORG pin.
    enum: [ 8, 16 ]

  wp-gpios: false

  sequential-read:
    type: boolean
    description:
      The part supports sequential reads, in which it sends the following words
      for as long as it is clocked. ST's parts always do. If this is set for a
      part without that feature, every word after the first reads as all ones.

  do-rests-low:
    type: boolean
    description:
      DO is low while the chip does not drive it. The zero bit that precedes the
      data of a read cannot be seen then, so a wrong compatible or data-size may
      go unnoticed and give wrong data.

  do-tied-to-di:
    type: boolean
    description:
      A resistor connects DO to DI. MOSI is connected to DI, and MISO to DO.

  output-delay-ns:
    description: The longest time from a rising edge of the clock until DO is valid.
    default: 500
    minimum: 1
    maximum: 65535

required:
  - compatible
  - reg
  - data-size

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        eeprom@0 {
            compatible = "eeprom-93c66";
            reg = <0>;
            spi-cs-high;
            data-size = <16>;
            sequential-read;
        };
    };
