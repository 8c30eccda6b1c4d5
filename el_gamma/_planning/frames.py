"""From words to frames. In a chain every chip latches a word on every pulse, and there is no word that does nothing."""

from collections.abc import Mapping, Sequence

from .._base.errors import RefusedError
from .._base.plan import Frame
from .._boardfile.description import BoardFile
from ..chips._chip import Chip, Words
from .state import State
from .transitions import Codes, Waits

Addressed = tuple[Chip, str, int]  # the chip, the channel's full name (or "" for another word), the word


def join(words: Sequence[int], word_bits: int) -> int:
    """One frame's bits from words listed host side first. The first word sent lands in the last chip."""
    bits = 0
    for word in reversed(words):
        bits = bits << word_bits | word
    return bits


class Framer:
    """Packs one request's words, and remembers what each chip can harmlessly be sent again."""

    def __init__(self, board: BoardFile, state: State, words: Mapping[Chip, Words], codes: Codes) -> None:
        self._board, self._state, self._words, self._codes = board, state, words, codes
        self._last: dict[Chip, int] = {}
        self._waits: Waits = {}

    def idle_word(self, chip: Chip) -> int:
        if chip in self._last:
            return self._last[chip]
        prefixes = self._words[chip].prefixes
        for name, prefix in prefixes.items():
            if self._state.is_written(name):
                return prefix | int(self._state.values[name])
        if asked := [name for name in prefixes if name in self._codes]:
            name = min(asked, key=self._waits.__contains__)  # one that need not wait for a neighbour, if there is one
            return prefixes[name] | self._codes[name]
        recorded = any(name in self._state.values for name in prefixes)
        raise RefusedError(
            f"{chip.name} must be sent a channel's value too (the {chip.part} has no word that does nothing), and "
            f"none is known for certain; add one, such as {chip.name}.A=VOLTS, or apply a whole table"
            + ", or run `gammactl restore`"
            * recorded
        )

    def frames(self, words: Sequence[Addressed], waits: Waits) -> list[Frame]:
        """Put each word in the first frame that has room for it and is not ahead of what it waits for."""
        rounds: list[tuple[int, dict[Chip, int]]] = []
        placed: dict[str, int] = {}
        self._waits = waits
        for chip, name, word in words:
            assert chip.cs is not None
            at = max((placed.get(other, 0) for other in waits[name]), default=0) if name in waits else 0
            while at < len(rounds) and (rounds[at][0] != chip.cs or chip in rounds[at][1]):
                at += 1
            if at == len(rounds):
                rounds.append((chip.cs, {}))
            rounds[at][1][chip] = word
            placed[name] = at
        return [self._frame(select, busy) for select, busy in rounds]

    def _frame(self, select: int, busy: Mapping[Chip, int]) -> Frame:
        chain = self._board._chains[select]
        self._last.update(busy)
        for chip in chain:
            if chip not in self._last:
                self._last[chip] = self.idle_word(chip)
        bits, length = join([self._last[chip] for chip in chain], chain[0].word_bits), chain[0].word_bits * len(chain)
        if select in self._board.sdo_wired:  # the first copy comes back on SDO while the second goes in
            return Frame(select, bits << length | bits, 2 * length, True)
        return Frame(select, bits, length)
