"""A pytest plugin for users' own scripts: the `sim_board` fixture."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import pytest

import el_gamma
from el_gamma.transport import Step

from .sim import Backend

__all__ = ["SimBoard", "sim_board"]


class SimBoard:
    """A board on the simulator. Give `board` to the code under test; `sim` has the faults to inject."""

    def __init__(self, board: el_gamma.Board) -> None:
        assert isinstance(board.transport, Backend)
        self.board, self.sim = board, board.transport
        self.traffic: list[Step] = []
        self.sim.traffic = self.traffic

    def volts(self, channel: str) -> float | None:
        """What a meter would read, after any `scale`. It comes from the chip model, not from the record."""
        output = self.board.file.output(channel)
        volts = self.sim.volts()[output.name]
        low, high = self.board.file.chips[output.chip].output_range
        if volts is None:
            return None
        return output.zero_volts + (volts - low) / (high - low) * output.step_volts * (output.top + 1)

    def take_words(self) -> list[int]:
        """The bits of each frame since the last call."""
        words = [step.bits for step in self.traffic if isinstance(step, el_gamma.Frame)]
        self.traffic.clear()
        return words


@pytest.fixture
def sim_board(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[Callable[[str | PathLike[str]], SimBoard]]:
    """`sim_board("board.toml")` opens that board, fresh, on the simulator. A broken datasheet rule fails the test."""
    monkeypatch.setenv("GAMMACTL_STATE_DIR", str(tmp_path / "el-gamma-state"))
    opened: list[SimBoard] = []
    with ExitStack() as stack:

        def open_simulated(path: str | PathLike[str]) -> SimBoard:
            opened.append(SimBoard(stack.enter_context(el_gamma.open_board(path, url=f"sim://test{len(opened)}"))))
            return opened[-1]

        yield open_simulated
    if violations := [violation for bench in opened for violation in bench.sim.violations()]:
        pytest.fail("; ".join(violations))
