# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/onewire/maxim,ds28e17.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: DS28E17 1-Wire to I2C bridge

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  A bridge needs a node only to describe the chips on its I2C bus. The family code
  in its ROM ID identifies the part, so there is no compatible.

select: false

allOf:
  - $ref: /schemas/i2c/i2c-controller.yaml#

properties:
  reg:
    maxItems: 1
    description: The ROM, with the family code 0x19.

required:
  - reg

unevaluatedProperties: false

examples:
  - |
    onewire {
        #address-cells = <2>;
        #size-cells = <0>;

        i2c@930000263e17b919 {
            reg = <0x93000026 0x3e17b919>;
            #address-cells = <1>;
            #size-cells = <0>;

            eeprom@50 {
                compatible = "atmel,24c02";
                reg = <0x50>;
            };
        };
    };
