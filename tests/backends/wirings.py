"""Backends opened without a board file, so that a test chooses every byte."""

from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from el_gamma.transport import I2CWiring, WiredChip
from stand_ins.i2c_bus import VOLTS


def i2c_wiring(url, part="MAX9674", address=0x74, *, volts=VOLTS, pins={}, supplies={}, clock_hz=400_000):  # noqa: B006
    chip = WiredChip("chip", part, address, pins, volts)
    own_pins = frozenset([*pins.values(), *supplies])
    return I2CWiring(url, Path(), clock_hz, {address: 0}, frozenset(), own_pins, frozenset(), supplies, [chip])


def backend_for(wiring):
    return import_module(f"el_gamma_backends.{wiring.url.partition(':')[0]}").Backend(wiring)


@contextmanager
def opened(wiring, remembered={}):  # noqa: B006
    backend = backend_for(wiring)
    backend.locate()
    try:
        backend.kept_its_pins = backend.open(remembered, Path())
        yield backend
    finally:
        backend.close()
