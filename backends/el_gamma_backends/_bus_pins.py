"""The header pins that a Raspberry Pi's SPI and I2C controllers use."""

# By bus: the clock and data lines, then the selects in order.
SPI_PINS: dict[int, tuple[tuple[str, ...], tuple[str, ...]]] = {
    0: (("GPIO9", "GPIO10", "GPIO11"), ("GPIO8", "GPIO7")),
    1: (("GPIO19", "GPIO20", "GPIO21"), ("GPIO18", "GPIO17", "GPIO16")),
}
I2C_PINS = {1: ("GPIO2", "GPIO3")}  # an overlay chooses the other buses' pins
