"""The test patterns. Each is a tile that repeats from the top left corner, in a PNG file and in the browser alike."""

import re
from typing import NamedTuple

from el_gamma import RefusedError
from el_gamma.transport import require

SCREEN_LEVELS = 256  # a browser, like the PNG file, has 8 bits for each colour
_MAX_LEVELS = 4096
_MAX_SIDE = 16384
_STEPS = 16

# The usual inversion schemes, in the order in which the pattern page steps through them. `scheme_named` reads others.
SCHEMES = (
    *("frame", "row", "column", "dot", "2-line", "1+2-line", "3-line", "4-line", "2+4-line"),
    *("2-row", "1+2-row", "2-column", "2x1-line", "2x2-line", "2x1+2-line"),
)
RAMPS = ("ramp", "vertical-ramp", "steps")
NAMES = ("grey", *RAMPS, *SCHEMES)
_SHORT_NAMES = {"row": "1-row", "column": "1-column", "dot": "1-line"}
_SCHEME = re.compile(r"(?:(?P<width>[1-9])x)?(?:(?P<first>[1-9])\+)?(?P<count>[1-9])-(?P<kind>line|row|column)")


class Scheme(NamedTuple):
    """The polarity changes every `width` sub-pixels and every `height` rows; 0 is never. `phase` shifts the rows up."""

    width: int
    height: int
    phase: int = 0

    def is_lit(self, subpixel: int, row: int) -> bool:
        """A flicker pattern lights the sub-pixels that share the polarity of the top left one."""
        across = subpixel // self.width if self.width else 0
        down = (row + self.phase) // self.height if self.height else 0
        return (across + down) % 2 == 0


def scheme_named(name: str) -> Scheme | None:
    """Read "frame", "N-column", "[K+]N-row" or "[Wx][K+]N-line", where K is the height of the first band."""
    if name == "frame":
        return Scheme(0, 0)
    parts = _SCHEME.fullmatch(_SHORT_NAMES.get(name, name))
    if parts is None:
        return None
    count = int(parts["count"])
    phase = count - int(parts["first"] or count)
    if phase < 0 or (parts["width"] and parts["kind"] != "line"):
        return None
    if parts["kind"] == "column":
        return None if phase else Scheme(count, 0)
    return Scheme(int(parts["width"] or 1) if parts["kind"] == "line" else 0, count, phase)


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
    if not 2 <= levels <= _MAX_LEVELS:
        raise RefusedError(f"a panel has from 2 to {_MAX_LEVELS} grey levels, not {levels}")
    name, colon, level = text.strip().lower().replace("gray", "grey").partition(":")
    if name not in NAMES and scheme_named(name) is None:
        raise RefusedError(f"there is no pattern {text!r}", fix=f"the choices are {', '.join(NAMES)}")
    if not colon:
        return Pattern(name, levels // 2, levels)
    if name in RAMPS:
        raise RefusedError(f"{name} runs from black to white, and takes no level", fix=f"write just {name}")
    if not (level.isdecimal() and len(level) < 10 and int(level) < levels):
        raise RefusedError(f"{text}: the level must be a whole number from 0 to {levels - 1}")
    return Pattern(name, int(level), levels)


def tile(pattern: Pattern, width: int, height: int) -> Tile:
    """What to repeat to fill a screen of this size."""
    if not (1 <= width <= _MAX_SIDE and 1 <= height <= _MAX_SIDE):
        raise RefusedError(f"the size is {width}x{height}", fix=f"each side must be from 1 to {_MAX_SIDE} pixels")
    if pattern.name == "ramp":
        return Tile(width, 1, _bands(width, pattern.levels, pattern.levels))
    if pattern.name == "vertical-ramp":
        return Tile(1, height, _bands(height, pattern.levels, pattern.levels))
    if pattern.name == "steps":
        return Tile(width, 1, _bands(width, _STEPS, pattern.levels))
    lit = _byte_for(pattern.level, pattern.levels)
    scheme = scheme_named(pattern.name)
    if scheme is None:
        return Tile(1, 1, bytes([lit, lit, lit]))
    pixels, rows = 2 * (scheme.width or 1), 2 * (scheme.height or 1)
    rgb = bytes(lit * scheme.is_lit(subpixel, row) for row in range(rows) for subpixel in range(3 * pixels))
    return Tile(pixels, rows, rgb)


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
