"""The names of the host's pins."""

import re

from .keys import Keys

HEADER_PIN = re.compile(r"GPIO(1?\d|2[0-7])")
FTDI_PIN = re.compile(r"A[CD][0-7]")


def read_pin(keys: Keys, key: str) -> str:
    """The control pin that a key names, in capitals."""
    name = keys.text(key).upper()
    if not (HEADER_PIN.fullmatch(name) or FTDI_PIN.fullmatch(name)):
        raise keys.error(key, f"{name!r} is not a pin; use GPIO0 to GPIO27, AD4 to AD7 or AC0 to AC7")
    return name
