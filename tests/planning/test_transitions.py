"""`descending` and `max_step_volts`, judged frame by frame in the chip models."""

import random
from itertools import pairwise

import pytest

import el_gamma
from boards import CURVE, EL5625, chain, el5325a, write_board
from el_gamma import Frame, Wait

BOARDS = {
    "lone": (EL5625, [f"gamma.{pin}" for pin in "ABCDEFGH"]),
    "chain": (chain(3), [f"u{n % 3}.{'ABC'[n // 3]}" for n in range(9)]),
    "two selects": (EL5625 + el5325a("u", "cs = 1"), [f"{chip}.{pin}" for pin in "ABCD" for chip in ("gamma", "u")]),
}


@pytest.mark.parametrize("max_step", [None, 0.4])
@pytest.mark.parametrize("kind", BOARDS)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.newest_only
def test_the_registers_never_cross_or_leap(sim_board, monkeypatch, seed, kind, max_step):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    rng, (chips, line) = random.Random(seed), BOARDS[kind]
    bench = sim_board(write_board(f"descending = {line}\n" + f"max_step_volts = {max_step}\n" * bool(max_step) + chips))
    moments = []

    class Watcher(list):
        def append(self, step):
            moments.append((step, [bench.volts(name) for name in line]))

    bench.sim.traffic = Watcher()
    settled = None
    for _ in range(12):
        low = rng.randrange(200, 1100)
        volts = sorted(
            (rng.randrange(low, min(low + rng.choice([5, 100, 900]), 1220)) / 100 for _ in line), reverse=True
        )
        moments.clear()
        bench.board.set(rng.sample(list(zip(line, volts, strict=True)), len(line)), jump=settled is None)
        assert moments[-1][1] == pytest.approx(volts)
        for step, now in moments:
            assert all(a >= b - 1e-9 for a, b in pairwise(v for v in now if v is not None))
            if max_step and settled:
                assert max(abs(a - b) for a, b in zip(now, settled, strict=True)) <= max_step + 1e-9
                settled = now if isinstance(step, Wait) else settled
        settled = volts


def test_all_channels_ramp_together_with_a_wait_between():
    with el_gamma.open_board(write_board("max_step_volts = 0.5\n" + EL5625)) as board:
        board.set({"A": 2.0, "B": 3.0}, jump=True)
        plan = board.set({"A": 3.0, "B": 2.5})
    stages = [[Frame(0, 100, 16), Frame(0, 0x800 | 150, 16)], [Frame(0, 200, 16), Frame(0, 0x800 | 100, 16)]]
    assert plan == [*stages[0], Wait(0.004), *stages[1]]


def test_a_blind_step_needs_jump_but_power_up_does_not(gammactl):
    table = "".join(f"{name},{volts}\n" for name, volts in CURVE.items())
    write_board('max_step_volts = 0.5\nstartup = "t.csv"\n' + EL5625)
    with open("t.csv", "w") as file:
        file.write(table)
    for command in (["set", "A=5"], ["apply", "t.csv"], ["sweep", "A", "5", "6"], ["vcom", "--between", "5", "6"]):
        assert "--jump" in gammactl.refused(*command)
    gammactl("power", "up")
    gammactl("set", "A=11")
    gammactl("forget")
    assert "--jump" in gammactl.refused("restore")
    gammactl("restore", "--jump")


def test_a_ramp_ends_although_the_record_is_out_of_order(sim_board):
    with el_gamma.open_board(write_board(EL5625), url="sim://test0") as board:
        board.set({"A": 5, "B": 4, "C": 10, "D": 4.5})
    bench = sim_board(write_board('descending = ["A", "B", "C", "D"]\nmax_step_volts = 0.5\n' + EL5625))
    bench.board.set({"A": 5.5, "D": 9})
    assert (bench.volts("A"), bench.volts("D")) == pytest.approx((5.5, 9))


def test_equal_volts_on_different_scales_round_in_order(sim_board):
    bench = sim_board(write_board('descending = ["A", "B"]\n' + EL5625 + "scale = { B = { offset = 0.002 } }"))
    bench.board.set({"A": 7.1215, "B": 7.1215})  # the nearest are 7.120 V and 7.122 V
    assert (bench.volts("A"), bench.volts("B")) == pytest.approx((7.125, 7.122))
    with pytest.raises(el_gamma.RefusedError, match="descending"):
        bench.board.set({"A": 7.1215, "B": 7.1216})
