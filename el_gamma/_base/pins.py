"""The names of the host's pins."""

import re

from .keys import Keys

HEADER_PIN = re.compile(r"GPIO(1?\d|2[0-7])")
FTDI_PIN = re.compile(r"A[CD][0-7]")


def read_pin(keys: Keys, key: str) -> str:
    """The control pin that a key names, in capitals. Whether an adapter has it is checked with the whole board."""
    return keys.text(key).upper()


def is_built_in(pin: str) -> bool:
    return bool(HEADER_PIN.fullmatch(pin) or FTDI_PIN.fullmatch(pin))
