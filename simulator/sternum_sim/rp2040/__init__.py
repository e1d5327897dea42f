"""MicroPython's rp2 port on an emulated RP2040. The chip is rp2040js, which `js/` drives under Node."""
