"""The header pins that a Raspberry Pi's SPI controllers use."""

# By bus: the clock and data lines, then the selects in order.
SPI_PINS: dict[int, tuple[tuple[str, ...], tuple[str, ...]]] = {
    0: (("GPIO9", "GPIO10", "GPIO11"), ("GPIO8", "GPIO7")),
    1: (("GPIO19", "GPIO20", "GPIO21"), ("GPIO18", "GPIO17", "GPIO16")),
}
