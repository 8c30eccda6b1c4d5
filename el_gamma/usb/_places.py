"""Where in a packet a number could be."""

import math
from collections.abc import Iterator, Sequence

from ._layout import Place


def varying_positions(contents: Sequence[bytes]) -> list[int]:
    """The bytes in which packets of one length differ."""
    return [at for at, column in enumerate(zip(*contents, strict=True)) if len(set(column)) > 1]


def places_touching(varying: Sequence[int], width: int, packet_length: int) -> Iterator[Place]:
    """Every place of this width that touches a varying byte: in a run of bytes either way round, or in two apart."""
    for shift in range(8):
        size = math.ceil((shift + width) / 8)
        starts = sorted({at - back for at in varying for back in range(size)})
        runs = [tuple(range(start, start + size)) for start in starts if 0 <= start <= packet_length - size]
        if size > 1:
            runs += [run[::-1] for run in runs]
        if size == 2 and width > 8:
            runs += [(at, at + gap) for at in varying for gap in (-3, -2, 2, 3) if at + gap in varying]
        for positions in runs:
            yield Place(positions, width, shift)
