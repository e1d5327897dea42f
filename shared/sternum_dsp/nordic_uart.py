"""The identifiers of the Nordic UART service, for both of its ends. TX and RX are named from the device's side."""

SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
RX = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
TX = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
# Our addition. After each notification of TX, a central writes a byte here: how many it has had, modulo 256.
RECEIPTS = "6e400004-b5a3-f393-e0a9-e50e24dcca9e"

# A central writes this once it has subscribed. Any byte starts the stream; this one also ends a torn request.
GREETING = b"\n"
