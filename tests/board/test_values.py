import math
import time

import numpy as np
import pytest

import el_gamma
from boards import AD8385, CURVE, DESCENDING, EL5625, chain, words, write_board
from el_gamma import Code, RefusedError


@pytest.mark.parametrize(
    ("value", "code"),
    [
        *[(7.12, 1024), ("7.12", 1024), ("7120mV", 1024), ("7.12 V", 1024), ("0x400", 1024), (Code(1024), 1024)],
        *[(2, 0), (2.0024, 0), (2.0026, 1), (12.235, 2047), (12.24, 2047)],
    ],
)
def test_volts_round_to_the_nearest_code(value, code):
    with el_gamma.open_board(write_board(EL5625)) as board:
        for _ in range(2):  # a name that was seen before takes a faster path
            assert words(board.set({"A": value})) == [code]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"A": 12.25}, "outside the references, 2 to 12.24 V"),
        ({"A": 1.99}, "outside the references"),
        ({"A": 1024}, r"Code\(1024\)"),
        ({"A": "0x800"}, "codes run from 0 to 2047"),
        ({"A": float("nan")}, "not a value"),
        ({"A": float("inf")}, "not a value"),
        ({"A": "1e999"}, "not a value"),
        ({"A": True}, "not a value"),
        ({"A": None}, "not a value"),
        ({"VCOM": 8.01}, "limits, 5 to 8 V"),
        ({"VCON": 6.0}, "did you mean VCOM"),
        ({"A": 9.0, "top": 9.0}, "given twice"),
        ({"oscillator": "on"}, "internal or external"),
    ],
)
def test_one_bad_value_stops_the_whole_request(sim_board, values, cause):
    bench = sim_board(write_board(EL5625 + 'labels = { TOP = "A" }\nlimits = { VCOM = [5, 8] }\n'))
    bench.board.set({"A": 9.0, "VCOM": 6.0})
    bench.take_words()
    with pytest.raises(RefusedError, match=cause):
        bench.board.set({"B": 5.0, **values})
    assert bench.traffic == []
    assert bench.board["B"].status == "unknown"


def test_errors_are_also_the_built_in_kinds():
    assert issubclass(RefusedError, ValueError) and issubclass(el_gamma.HardwareError, OSError)
    assert issubclass(RefusedError, el_gamma.GammaError) and issubclass(el_gamma.BusyError, el_gamma.GammaError)


def test_a_short_name_must_be_unique():
    with el_gamma.open_board(write_board(chain(2))) as board:
        with pytest.raises(RefusedError, match=r"ambiguous; write u0\.A or u1\.A"):
            board.set({"A": 5.0})
        assert board["U1.outa"].name == "u1.A"


def test_scale_moves_volts_and_limits_to_the_amplifiers_output(sim_board):
    extra = "scale = { VCOM = { gain = -2.0, offset = 10.0 } }\nlimits = { VCOM = [-4.0, 2.0] }\n"
    bench = sim_board(write_board(EL5625 + extra))
    bench.board["VCOM"].volts = -4.0  # 7 V at the pin
    assert bench.take_words() == [0x9000 | 1000]
    assert bench.volts("VCOM") == pytest.approx(-4.0)
    with pytest.raises(RefusedError, match="limits, -4 to 2 V"):
        bench.board["VCOM"].volts = 2.1


def test_a_value_at_a_limit_is_accepted_and_its_export_applies(gammactl):
    write_board(EL5625 + "limits = { VCOM = [5.0013, 7.9987] }\n")
    for limit, code in ((5.0013, 600), (7.9987, 1200)):
        gammactl("set", f"VCOM={limit}", "A=12.24")
        gammactl("export", "out.csv")
        gammactl("apply", "out.csv")
        assert gammactl.record() == {"A": (2047, "written"), "VCOM": (code, "written")}


def test_descending_is_judged_against_the_known_channels():
    with el_gamma.open_board(write_board(DESCENDING + EL5625)) as board:
        board.set({"C": 8.0})
        board.set({"R": 8.0})
        with pytest.raises(RefusedError, match=r"gamma\.C \(written\) at 8\.000 V would be above gamma\.A"):
            board.set({"A": 7.0})
        board.set({"A": 7.0, "C": 6.0, "R": 3.0})


def test_channels_can_be_read_and_stepped():
    with el_gamma.open_board(write_board(EL5625)) as board:
        assert (board["VCOM"].code, board["VCOM"].volts) == (None, None)
        board.apply(CURVE)
        board["VCOM"].code += 1
        assert (board["VCOM"].code, board["VCOM"].volts) == (801, pytest.approx(6.005))
    with pytest.raises(RefusedError, match="closed"):
        board["VCOM"].code = 5


def test_chips_without_a_board_file_share_the_record():
    with el_gamma.connect("sim://") as bus:
        chip = el_gamma.EL5625(bus, refh=12.24, refl=2.0)
        first = el_gamma.EL5325A(bus, cs=1, refh=12.24, refl=2.0)
        second = el_gamma.EL5325A(bus, after=first, refh=12.24, refl=2.0)
        chip["A"].volts = 7.12
        assert words(bus.board.set({f"{first.name}.A": 2.01, f"{second.name}.B": 2.02})) == [0x0402_0001]
        with pytest.raises(RefusedError, match="select 0 already"):
            el_gamma.AD8385(bus, svrh=9.0, svrl=4.0)
        assert chip["A"].code == 1024
    with el_gamma.open_board(write_board(EL5625)) as board:
        assert (board["A"].code, board["A"].status) == (1024, "written")


@pytest.mark.parametrize(
    ("text", "values", "at_least_s", "at_most_s"),
    [
        ('[chips.g]\npart = "EL5625"\nrefh = 16\nrefl = 0\n', {"A": 16}, 0.0072, 0.009),
        ('[chips.g]\npart = "EL5325A"\nrefh = 16\nrefl = 0\n', {"A": 16}, 0.0052, 0.006),
        (EL5625 + 'oscillator = "external"\nosc_hz = 2100\n', {"A": 12}, 5 * 0.0086, 0.07),
        (AD8385, {"VAO1": 5}, 0.015, 0.015),
    ],
)
def test_settle_waits_the_datasheets_time(monkeypatch, text, values, at_least_s, at_most_s):
    slept = []
    with el_gamma.open_board(write_board(text)) as board:
        for clock in ("monotonic", "perf_counter"):
            monkeypatch.setattr(time, clock, lambda: 0.0)
        monkeypatch.setattr(time, "sleep", slept.append)
        board.set(values)
        board.settle()
    assert at_least_s <= sum(slept) <= at_most_s


NUMPY_ASKS_THE_CODE = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.1.0", reason="it takes it for a float"
)


@pytest.mark.parametrize(
    "twelve",
    [
        "(a + b) // 2",
        "(a + b) >> 1",
        "b & ~3",
        "round(a + 2)",
        "round(a + 1.6)",
        "abs(a - 22)",
        "-(a - 22)",
        "22 - (a - 0.5 + 0.5)",
        "math.floor(a + 2.5)",
        "math.ceil(b - 2.5)",
        "np.clip(a, 12, 20)",
        "np.clip(b + 0.5, None, 12)",
        "np.clip(a=b, a_min=0, a_max=12)",
        "np.clip(100, a, a + 2)",
        "np.round(a + 2.2)",
        "np.rint(a + 2.2)",
        "np.abs(a - 22)",
        "np.maximum(12, a)",
        pytest.param("np.float64(1.5) + (a + 0.5)", marks=NUMPY_ASKS_THE_CODE),
    ],
)
def test_a_computed_code_is_not_taken_for_volts(twelve):
    value = eval(twelve, {"a": Code(10), "b": Code(14), "np": np, "math": math})
    assert el_gamma.read_board(write_board(EL5625)).resolve({"A": value}) == {"gamma.A": 12}


def test_a_code_that_is_scaled_is_volts():
    file = el_gamma.read_board(write_board(EL5625))
    assert file.resolve({"A": 2 + Code(1024) * 0.005, "B": 2 + Code(1024) / 200}) == {"gamma.A": 1024, "gamma.B": 1024}
