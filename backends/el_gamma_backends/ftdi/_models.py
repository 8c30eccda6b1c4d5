"""How the FTDI chips with a high-speed MPSSE engine differ."""

from typing import NamedTuple

LOW_PINS = tuple(f"AD{n}" for n in range(8))
PINS = (*LOW_PINS, *(f"AC{n}" for n in range(8)))  # in the order of their bits
SCLK, SDI, SDO = PINS[:3]
SELECTS = PINS[3:8]
I2C_LINES = PINS[:3]  # SCL, then SDA twice: one pin drives it, and one reads it

_UART_OUTPUTS = {"AD0": "TXD", "AD2": "RTS", "AD4": "DTR"}


class Model(NamedTuple):
    """One type of chip. Until its engine is started it is a UART, which drives `uart_outputs`."""

    name: str
    ports: int
    pins: tuple[str, ...]
    uart_outputs: dict[str, str]
    pulled_down: tuple[str, ...] = ()  # when released; the others are pulled up
    has_open_drain: bool = False


_FT232H = Model("FT232H", 1, PINS, _UART_OUTPUTS, pulled_down=("AC7",), has_open_drain=True)
_FT2232H = Model("FT2232H", 2, PINS, _UART_OUTPUTS | {"AC0": "TXDEN", "AC3": "RXLED", "AC4": "TXLED"})
_FT4232H = Model("FT4232H", 4, LOW_PINS, _UART_OUTPUTS)

BY_PRODUCT_ID = {0x6014: _FT232H, 0x6010: _FT2232H, 0x6011: _FT4232H, 0x6043: _FT4232H, 0x6048: _FT4232H}
# A device's release number tells its type even when its product id has been changed.
BY_RELEASE = {0x0900: _FT232H, 0x0700: _FT2232H, 0x0800: _FT4232H, 0x3100: _FT4232H, 0x3600: _FT4232H}
BY_D2XX_TYPE = {8: _FT232H, 6: _FT2232H, 7: _FT4232H, 20: _FT4232H, 24: _FT4232H}
MPSSE_PORTS = (1, 2)
