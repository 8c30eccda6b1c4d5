"""Every loop that is judged by light gives a real panel time to follow."""

import contextlib

import pytest

import el_gamma
from boards import panel, write_board
from el_gamma import design
from el_gamma.design.vcom import find_kickback
from panels import START

LOOPS = {
    "tune": lambda board, meter, **how: design.tune(board, meter, lambda grey: None, **how),
    "find_vcom": lambda board, meter, **how: design.find_vcom(board, 6, 7, meter, **how),
    "find_kickback": lambda board, meter, **how: find_kickback(board, 6, 7, meter, lambda grey: None, **how),
}


@contextlib.contextmanager
def started(url):
    with el_gamma.open_board(write_board(panel()), url=url) as board:
        board.set(START, codes=True)
        yield board


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize(
    ("url", "dwell_s", "expected"),
    [("ftdi://ftdi:232h/1", None, [0.2]), ("ftdi://ftdi:232h/1", 0, []), ("sim://", None, []), ("sim://", 3, [3])],
)
def test_the_wait_before_the_first_reading(bench, ftdi, no_waits, monkeypatch, loop, url, dwell_s, expected):
    def meter():
        raise LookupError([wait for wait in no_waits if wait > 0.1])

    monkeypatch.setattr("el_gamma._base.system._WAKE_EVERY_S", 60)  # or Windows would wait in pieces
    bench.wire(0, "EL5625")
    with started(url) as board, pytest.raises(LookupError) as stopped:
        LOOPS[loop](board, meter, dwell_s=dwell_s)
    assert stopped.value.args[0] == expected


@pytest.mark.parametrize("loop", LOOPS)
def test_a_negative_wait_is_refused(loop):
    with started("sim://") as board, pytest.raises(el_gamma.RefusedError, match="dwell"):
        LOOPS[loop](board, lambda: 1.0, dwell_s=-1)
