"""The test patterns. Each is a tile that repeats from the top left corner, in a PNG file and in the browser alike."""

from collections.abc import Callable
from typing import NamedTuple

from el_gamma import RefusedError
from el_gamma.transport import require

SCREEN_LEVELS = 256  # a browser, like the PNG file, has 8 bits for each colour
_MOST_LEVELS = 4096
_LONGEST_SIDE = 16384
_STEPS = 16

# A flicker pattern lights the sub-pixels that share a polarity: those for which its scheme gives an even number.
# `s` counts sub-pixels from the left (red, green, blue, red, ...), and `y` counts rows from the top.
SCHEMES: dict[str, Callable[[int, int], int]] = {
    "frame": lambda s, y: 0,
    "row": lambda s, y: y,
    "column": lambda s, y: s,
    "dot": lambda s, y: s + y,
    "2-line": lambda s, y: s + y // 2,
    "1+2-line": lambda s, y: s + (y + 1) // 2,
}
_SCHEME_WIDTH, _SCHEME_HEIGHT = 2, 4  # in pixels; every scheme repeats within this
RAMPS = ("ramp", "vertical-ramp", "steps")
NAMES = ("grey", *RAMPS, *SCHEMES)


class Pattern(NamedTuple):
    """`level` is the grey that is lit, of the panel's `levels`. A ramp has no use for it."""

    name: str
    level: int
    levels: int


class Tile(NamedTuple):
    """Red, green and blue bytes, row by row."""

    width: int
    height: int
    rgb: bytes


def parse(text: str, levels: int) -> Pattern:
    """Read NAME or NAME:LEVEL."""
    if not 2 <= levels <= _MOST_LEVELS:
        raise RefusedError(f"a panel has from 2 to {_MOST_LEVELS} grey levels, not {levels}")
    name, colon, level = text.strip().lower().replace("gray", "grey").partition(":")
    if name not in NAMES:
        raise RefusedError(f"there is no pattern {text!r}; the choices are {', '.join(NAMES)}")
    if not colon:
        return Pattern(name, levels // 2, levels)
    if name in RAMPS:
        raise RefusedError(f"{name} runs from black to white, and takes no level; write just {name}")
    if not (level.isdecimal() and len(level) < 10 and int(level) < levels):
        raise RefusedError(f"{text}: the level must be a whole number from 0 to {levels - 1}")
    return Pattern(name, int(level), levels)


def tile(pattern: Pattern, width: int, height: int) -> Tile:
    """What to repeat to fill a screen of this size."""
    if not (1 <= width <= _LONGEST_SIDE and 1 <= height <= _LONGEST_SIDE):
        raise RefusedError(f"the size is {width}x{height}; each side must be from 1 to {_LONGEST_SIDE} pixels")
    if pattern.name == "ramp":
        return Tile(width, 1, _bands(width, pattern.levels, pattern.levels))
    if pattern.name == "vertical-ramp":
        return Tile(1, height, _bands(height, pattern.levels, pattern.levels))
    if pattern.name == "steps":
        return Tile(width, 1, _bands(width, _STEPS, pattern.levels))
    lit = _byte_for(pattern.level, pattern.levels)
    if pattern.name == "grey":
        return Tile(1, 1, bytes([lit, lit, lit]))
    scheme = SCHEMES[pattern.name]
    rgb = bytes(0 if scheme(s, y) % 2 else lit for y in range(_SCHEME_HEIGHT) for s in range(3 * _SCHEME_WIDTH))
    return Tile(_SCHEME_WIDTH, _SCHEME_HEIGHT, rgb)


def _byte_for(level: int, levels: int) -> int:
    """Black is 0 and white is 255. A 6-bit panel finds its own level in the top six bits."""
    return round(level * (SCREEN_LEVELS - 1) / (levels - 1))


def _bands(pixels: int, bands: int, levels: int) -> bytes:
    """A line of equal bands, from black to white."""
    bands = max(2, min(bands, pixels))
    line = bytearray()
    for place in range(pixels):
        band = place * bands // pixels
        grey = _byte_for(round(band * (levels - 1) / (bands - 1)), levels)
        line += bytes([grey, grey, grey])
    return bytes(line)


def write_png(path: str, pattern: Pattern, width: int, height: int) -> None:
    """An 8-bit RGB file with no colour profile, so that nothing is invited to change its values."""
    one = tile(pattern, width, height)
    pillow = require("PIL.Image", "web")
    piece = pillow.frombytes("RGB", (one.width, one.height), one.rgb)
    strip = pillow.new("RGB", (width, one.height))
    for left in range(0, width, one.width):
        strip.paste(piece, (left, 0))
    picture = pillow.new("RGB", (width, height))
    for top in range(0, height, one.height):
        picture.paste(strip, (0, top))
    picture.save(path, "PNG")
