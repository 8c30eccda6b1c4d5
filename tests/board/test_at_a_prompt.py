"""The library as it is typed at a prompt, or in a notebook."""

import inspect
import time

import numpy as np
import pandas as pd
import pytest

import el_gamma
from boards import EL5625, FTDI_PINS, powered, words, write_board, write_csv
from el_gamma import BusyError, Code, RefusedError


@pytest.fixture
def board():
    with el_gamma.open_board(write_board(EL5625 + 'labels = { TOP = "A" }')) as board:
        yield board


def test_a_code_is_never_taken_for_volts(board):
    board["R"].code = 10
    code = board["R"].code
    for eleven in (code + 1, 1 + code, code - -1, 21 - code, code + np.int16(1), code + 1.0, sum([code, Code(1)])):
        assert words(board.set({"A": eleven})) == [11]
    with pytest.raises(RefusedError, match="whole number"):
        board.set({"A": code + 0.5})
    assert list(code + np.arange(2)) == [10, 11]


def test_a_code_that_loses_a_fraction_warns(recwarn):
    assert (Code(90.0), Code("5a", 16), Code(np.float32(90))) == (90, 90, 90) and not recwarn
    with pytest.warns(UserWarning, match="90.7"):
        assert Code(90.7) == 90


def test_a_board_is_like_a_dictionary_of_its_channels(board):
    assert ("top" in board, "gamma.VCOM" in board, "Z" in board, 3 in board) == (True, True, False, False)
    assert (list(board)[-1], len(board)) == ("gamma.VCOM", 19)
    board["A"] = 7.12
    assert board["TOP"].code == 1024


def test_apply_takes_a_path(board, tmp_path):
    assert words(board.apply(write_csv({"TOP": 7.12})))[1:] == [1024]
    assert words(board.apply(tmp_path / write_csv({"A": 5, "B": "7.12 V"}, title="value"), codes=True))[1:] == [
        5,
        0xC00,
    ]


def test_a_trial_takes_one_name(board):
    board.set({"VCOM": 6.5, "A": 2, "B": 2})
    assert (board.trial("VCOM").start, board.trial("AB").start) == ({"gamma.VCOM": 900}, {"gamma.A": 0, "gamma.B": 0})
    with pytest.raises(RefusedError, match="did you mean VCOM"):
        board.trial("VCON")


def test_numpy_and_pandas(board):
    assert words(board.set({"A": np.float32(7.12), "B": np.int64(2)})) == [0x0400, 0x0800]
    assert words(board.set(pd.Series({"A": 7.12, "B": 2.0}))) == [0x0400, 0x0800]
    assert words(board.apply(pd.Series({"A": 7}), codes=True))[1:] == [7]
    assert len(el_gamma.sweep(board, "A", np.float64(3), np.float64(4), steps=np.int64(3))) == 3
    for bad in ({"A": np.True_}, pd.Series({"A": np.nan}), {"A": np.array([3.0, 4.0])}):
        with pytest.raises(RefusedError, match="not a value"):
            board.set(bad)


def test_reprs_are_short_and_useful(board):
    assert repr(board.set({"A": 7.12})) == "<Plan: 1 frame>"
    assert repr(board) == "<Board on sim://: 1 of 19 channels written>"
    assert repr(board["A"]) == "<Channel gamma.A (TOP): 7.120 V, code 1024, written>"
    assert repr(board["B"]) == "<Channel gamma.B: unknown>"
    with el_gamma.open_board(write_board(powered(FTDI_PINS), "other.toml"), dry_run=True) as other:
        assert repr(other.power_down()) == "<Plan: 0 frames, 9 pin changes, 3 ms of waiting>"


def test_a_second_opening_is_told_at_once_to_close_the_first(board, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: pytest.fail("it waited"))
    with pytest.raises(BusyError, match=r"close\(\)"):
        el_gamma.open_board("board.toml")


def test_a_board_that_is_no_longer_referred_to_is_not_in_the_way():
    loop = [el_gamma.open_board(write_board(EL5625))]
    loop[0]["A"] = 7.12
    loop.append(loop)
    del loop
    with el_gamma.open_board("board.toml") as board:
        assert board["A"].status == "written"


@pytest.mark.parametrize("name", el_gamma.__all__)
def test_help_has_something_to_say(name):
    thing = getattr(el_gamma, name)
    members = vars(thing).items() if inspect.isclass(thing) else []
    methods = [m for key, m in members if key[0] != "_" and (inspect.isfunction(m) or isinstance(m, property))]
    assert all(inspect.getdoc(one) for one in (thing, *methods))


NUMPY_ASKS_THE_CODE = pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.1.0", reason="it takes it for an int")


@pytest.mark.parametrize(
    "one_more",
    [
        pytest.param(lambda code: np.int64(1) + code, marks=NUMPY_ASKS_THE_CODE),
        pytest.param(lambda code: np.float64(1) + code, marks=NUMPY_ASKS_THE_CODE),
        lambda code: code + np.int64(1),
        lambda code: code + np.float32(1),
        lambda code: code + 0.5 + 0.5,
        lambda code: round(code + 0.6),
    ],
)
def test_a_code_stays_one_through_a_sum_with_any_kind_of_number(sim_board, one_more):
    bench = sim_board(write_board(EL5625))
    bench.board["R"].code = 10
    bench.board["R"] = one_more(bench.board["R"].code)
    assert bench.sim.registers() == {"gamma.R": 11}
