"""A breathing channel: a belt, impedance, flow or a thermistor."""
