# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/onewire/maxim,ds2482-100.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: DS2482-100, DS2482-800 and DS2484 1-Wire masters on I2C

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  Each of a DS2482-800's eight channels is a bus. The node's properties and
  children apply to all of them, and an alias fixes the number of the first.
  The compatibles "maxim,ds2482" and "maxim,ds2484" belong to the w1 core's driver.

allOf:
  - $ref: onewire-controller.yaml#

properties:
  compatible:
    enum:
      - maxim,ds2482-100
      - maxim,ds2482-800
      - maxim,ds2484-onewire

  reg:
    maxItems: 1

required:
  - compatible
  - reg

unevaluatedProperties: false

examples:
  - |
    i2c {
        #address-cells = <1>;
        #size-cells = <0>;

        onewire@18 {
            compatible = "maxim,ds2482-800";
            reg = <0x18>;
            search-interval-ms = <60000>;
        };
    };
