"""Where messages wait until the host has them."""

TYPE_CHECKING = False


class Store:
    """Holds blocks and snapshot parts, without their envelopes, by sequence number. No call allocates."""

    oldest: int  # the sequence number of the first message still held
    following: int  # the one that the next message must have

    if TYPE_CHECKING:  # what a subclass defines; as code it would only take memory

        def add(self, message: bytearray, length: int) -> None:
            """Keep the first `length` bytes, forgetting the oldest messages as needed."""

        def read(self, sequence: int, message: bytearray) -> int:
            """Copy a message out, and return its length; 0 if it is not held."""
