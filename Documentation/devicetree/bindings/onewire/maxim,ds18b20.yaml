# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/onewire/maxim,ds18b20.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: DS18B20, DS18S20, DS1822, DS1825, DS28EA00 and MAX31850 thermometers

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  A thermometer needs a node only for its label. The family code in its ROM ID
  identifies the part, so there is no compatible.

select: false

properties:
  reg:
    maxItems: 1
    description: The ROM, with the family code 0x10, 0x22, 0x28, 0x3b or 0x42.

  label:
    description: What the thermometer, or a MAX31850's thermocouple, measures.

required:
  - reg

additionalProperties: false

examples:
  - |
    onewire {
        #address-cells = <2>;
        #size-cells = <0>;

        thermometer@600000075a1b2c28 {
            reg = <0x60000007 0x5a1b2c28>;
            label = "boiler";
        };
    };
