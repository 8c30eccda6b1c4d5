"""Random requests through chains, judged by the chip models."""

import random

import pytest

import el_gamma
from boards import chain, el5325a, words, write_board
from el_gamma import Code, HardwareError, RefusedError

PINS = "ABCDEFGHIJKL"


def test_the_first_word_sent_is_the_last_chips():
    with el_gamma.open_board(write_board(chain(3))) as board:
        assert words(board.set({"u0.A": 1, "u1.B": 2, "u2.C": 3}, codes=True)) == [0x0803_0402_0001]


def test_an_idle_chip_is_never_sent_a_guess(sim_board):
    bench = sim_board(write_board(chain(2)))
    with pytest.raises(RefusedError, match=r"add one, such as u1\.A=VOLTS"):
        bench.board.set({"u0.A": 5.0})
    bench.board.set({"u0.A": Code(1), "u1.L": Code(7)})
    bench.take_words()
    bench.board.set({"u0.B": Code(2)})
    assert bench.take_words() == [0x2C07_0402]
    bench.board.forget()
    with pytest.raises(RefusedError, match=r"call restore\(\)"):
        bench.board.set({"u0.B": 5.0})


def test_the_order_of_tables_in_the_file_is_not_the_chains():
    with el_gamma.open_board(write_board(el5325a("far", 'after = "near"') + el5325a("near"))) as board:
        assert words(board.set({"near.A": 1, "far.A": 2}, codes=True)) == [0x0002_0001]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("length", range(1, 9))
@pytest.mark.newest_only
def test_the_chips_hold_what_the_record_says(length, seed):
    rng = random.Random(f"{length} {seed}")
    write_board("sdo_wired = [0]\n" * (seed % 2) + chain(length))
    expected = {}
    for _ in range(4):
        with el_gamma.open_board("board.toml") as board:
            sim = board.transport
            for _ in range(15):
                names = rng.sample(list(board.file.outputs), rng.randint(1, min(12 * length, 4 * length + 2)))
                request = {name: Code(rng.randrange(1024)) for name in names}
                if rng.random() < 0.2:
                    request[f"u{rng.randrange(length)}.oscillator"] = rng.choice(["internal", "external"])
                before = sim.registers()
                sim.fail_after(rng.randrange(3) if rng.random() < 0.1 else None)
                try:
                    plan = board.set(request)
                except RefusedError:
                    assert sim.registers() == before
                except HardwareError:
                    assert all(board[name].status == "unconfirmed" for name in names)
                    sim.fail_after(None)
                    board.restore()
                    expected |= request
                else:
                    expected |= request
                    assert len(plan) == max(sum(name.startswith(f"u{n}.") for name in names) for n in range(length))
                held = sim.registers()
                assert {name: held[name] for name in expected} == expected
                assert {name for name in held if "oscillator" not in name} <= expected.keys()
                assert board.table() == {name: code for name, code in expected.items() if "oscillator" not in name}
            assert sim.violations() == []
