# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/i2c/smbus-notify.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SMBus host as the target of Host Notify

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  This node makes the controller answer as a target at the SMBus Host address.
  It then receives Host Notify from the devices on its bus that have the
  host-notify property. The controller must be able to be a target.

properties:
  compatible:
    const: smbus-notify

  reg:
    description: I2C_OWN_SLAVE_ADDRESS | 0x08
    items:
      - const: 0x40000008

required:
  - compatible
  - reg

additionalProperties: false

examples:
  - |
    #include <dt-bindings/i2c/i2c.h>

    i2c {
        #address-cells = <1>;
        #size-cells = <0>;

        host@8 {
            compatible = "smbus-notify";
            reg = <(I2C_OWN_SLAVE_ADDRESS | 0x08)>;
        };
    };
