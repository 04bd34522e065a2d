# SPDX-License-Identifier: GPL-2.0-only
%YAML 1.2
---
$id: http://devicetree.org/schemas/can/can-gpio.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: CAN controller on GPIO lines

maintainers:
  - The fewwire developers <fewwire@example.invalid>

description:
  A CAN 2.0B node in software. Its lines go to a transceiver's RXD and TXD, and
  are low when dominant. Use GPIO_ACTIVE_LOW only for a line that passes through
  an inverter. The lines' GPIO controller must not sleep.

properties:
  compatible:
    const: can-gpio

  rx-gpios:
    maxItems: 1
    description:
      Connected to the transceiver's RXD. It must be able to interrupt on both
      edges.

  tx-gpios:
    maxItems: 1
    description:
      Connected to the transceiver's TXD. Without it, the controller is
      listen-only.

  standby-gpios:
    maxItems: 1
    description:
      The transceiver's standby input. It is active while the interface is down
      or in loopback mode.

  termination-gpios:
    maxItems: 1
    description: Active while a terminating resistor is to be connected.

  termination-ohms:
    description: The value of the terminating resistor.
    minimum: 1
    maximum: 65535

  max-irq-off-us:
    description:
      The longest time for which the controller keeps interrupts off. The default
      is 2500. With one CPU it is the time of the longest frame, if that is more.
    maximum: 40000

  phys:
    maxItems: 1
    description: The transceiver, which is powered while the interface is up.

  can-transceiver:
    type: object
    additionalProperties: false
    properties:
      max-bitrate:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The highest bit rate of the transceiver.
        minimum: 1

required:
  - compatible
  - rx-gpios

dependencies:
  termination-gpios: [ termination-ohms ]

additionalProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    can {
        compatible = "can-gpio";
        rx-gpios = <&gpio 12 GPIO_PULL_UP>;
        tx-gpios = <&gpio 13 GPIO_ACTIVE_HIGH>;
        standby-gpios = <&gpio 6 GPIO_ACTIVE_HIGH>;

        can-transceiver {
            max-bitrate = <125000>;
        };
    };
