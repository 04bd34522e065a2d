# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/i2c/smbus-ara.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SMBus Alert Response Address

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  This node makes the host read the Alert Response Address when SMBALERT#
  falls, or at intervals. The controller must not have an interrupt named
  "smbus_alert", or the kernel's own alert driver takes this address.

properties:
  compatible:
    const: smbus-ara

  reg:
    items:
      - const: 0x0c

  interrupts:
    description: SMBALERT#
    maxItems: 1

  poll-interval-ms:
    description:
      The time between reads, or 0 for no polling. The default is 0 with an
      interrupt, and 100 without.
    maximum: 3600000

  pec:
    description: Every device that alerts sends a PEC after its address.
    type: boolean

required:
  - compatible
  - reg

additionalProperties: false

examples:
  - |
    #include <dt-bindings/interrupt-controller/irq.h>

    i2c {
        #address-cells = <1>;
        #size-cells = <0>;

        alert@c {
            compatible = "smbus-ara";
            reg = <0x0c>;
            interrupts-extended = <&gpio 6 IRQ_TYPE_LEVEL_LOW>;
            pec;
        };
    };
