"""What another package needs to add a part. docs/drivers.md walks through writing one.

A part is a subclass of `I2CDriver` or `SPIDriver`, named in the entry point group `el_gamma.parts`. The members that
have a docstring, or that a class's docstring lists, are public. Any other may change.
"""

from ._base.keys import Keys
from .chips._driver import Driver, Template
from .chips._i2c import I2CDriver, Register
from .chips._spi import SPIDriver

__all__ = ["Driver", "I2CDriver", "Keys", "Register", "SPIDriver", "Template"]
