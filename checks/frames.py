"""RTU frames laid out by hand. Their CRC is pymodbus's, not ours."""

from pymodbus.framer import FramerRTU


def sealed(body: bytes) -> bytes:
    """`body` and its CRC."""
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


def frame(text: str, data: bytes = b"") -> bytes:
    """The hex bytes of `text`, then `data`, then their CRC."""
    return sealed(bytes.fromhex(text) + data)


def words(*values: int) -> bytes:
    return b"".join(value.to_bytes(2) for value in values)
