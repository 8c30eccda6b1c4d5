"""The AD8385's video, the EL4543, and heat. Expected values are worked by hand from the datasheets' formulas."""

import pytest

from boards import AD8385, EL5625, el5325a, write_board
from el_gamma import RefusedError
from el_gamma.chips.ad8385 import VideoLevels
from el_gamma.chips.el4543 import decode_sync

REFERENCES = {"avcc": 15.5, "v1": 7.0, "v2": 7.0, "vrh": 9.5, "vrl": 7.0}
PORT = [*(f"db{n}" for n in range(10)), "clk", "stsq", "xfr", "inv"]
VIDEO = AD8385 + "v1 = 7\nv2 = 7\nvrh = 9.5\nvrl = 7\n"
VIDEO_WIRED = VIDEO + "pins = { " + ", ".join(f'{role} = "GPIO{n}"' for n, role in enumerate(PORT)) + " }\n"
LINK = '[chips.link]\npart = "EL4543"\nvs = 5.0\npins = { en = "AC4", hsync = "AD6", vsync = "AD7" }\n'
SYNC = [
    ("low", "high", (3.0, 2.0, 2.5)),
    ("low", "low", (2.5, 3.0, 2.0)),
    ("high", "low", (2.0, 3.0, 2.5)),
    ("high", "high", (2.5, 2.0, 3.0)),
]


@pytest.mark.parametrize(
    ("code", "inv", "volts"), [(0, True, 12), (0, False, 2), (1023, True, 7), (341, False, 7 - 10 / 3)]
)
def test_the_video_transfer_function_both_ways(code, inv, volts):
    levels = VideoLevels(**REFERENCES)
    assert levels.volts(code, inv=inv) == pytest.approx(volts)
    assert levels.code(volts, inv=inv) == code


@pytest.mark.parametrize("change", [{"v1": 4.9}, {"v2": 11.6}, {"v2": 6.7}, {"vrl": 6.4}, {"vrh": 9.8}, {"avcc": 19}])
def test_video_references_outside_table_1_are_refused(change):
    with pytest.raises(RefusedError, match="out of range"):
        VideoLevels(**REFERENCES | change)


def test_video_stays_clear_of_the_rails():
    with pytest.raises(RefusedError, match=r"swing 1\.3 to"):
        VideoLevels(**REFERENCES | {"v1": 6.0}).volts(0, inv=False)


def test_vde_and_vcme():
    levels = VideoLevels(**REFERENCES)
    assert levels.vde(0, high_volts=12.010, low_volts=1.998) == pytest.approx(0.006)
    assert levels.vcme(high_volts=12.010, low_volts=1.998) == pytest.approx(0.002)


def test_video_codes_reach_the_pin_level_model(sim_board):
    bench = sim_board(write_board(VIDEO_WIRED))
    codes = [93 * n for n in range(12)]
    for inv, sign in ((True, 1), (False, -1)):
        bench.board.load_video(codes, inv=inv, codes=True)
        outputs = [bench.sim.volts()[f"lcd.VID{n}"] for n in range(12)]
        assert outputs == pytest.approx([7 + sign * 5 * (1 - n / 11) for n in range(12)])


def test_the_video_command(gammactl):
    write_board(VIDEO)
    assert gammactl.json("video", "--convert", "--inv", "high", "12") == [{"code": 0, "volts": 12.0}]
    assert "lacks the video port's db0" in gammactl.refused("video", "5")
    write_board(VIDEO_WIRED)
    assert "12 video values" in gammactl.refused("video", "5", "6")
    assert "DC across" in gammactl("video", "--codes", "512").stderr


@pytest.mark.parametrize(("hsync", "vsync", "volts"), SYNC)
def test_sync_is_driven_and_decoded(sim_board, hsync, vsync, volts):
    bench = sim_board(write_board(LINK))
    bench.board.set({"enabled": "on", "hsync": hsync, "vsync": vsync})
    assert tuple(bench.sim.volts().values()) == volts
    assert decode_sync(*(level + 3.4 for level in volts)) == (hsync, vsync)
    bench.board.set({"enabled": "off"})
    assert bench.sim.levels["AC4"] == "high"


def test_the_sync_command(gammactl):
    assert [(row["hsync"], row["vsync"], tuple(row["volts"])) for row in gammactl.json("sync")] == SYNC
    assert "not three distinct" in gammactl.refused("sync", "2.5", "2.5", "2.5")
    assert "swapped" in gammactl.refused("sync", "2", "2.5", "3")


@pytest.mark.parametrize(
    ("text", "arguments", "watts", "limit_c"),
    [
        (EL5625, ["--theta-ja", 30, "--load", "A=10", "--load", "VCOM=-50"], 0.225 + 0.13 + 0.612, 125),
        (el5325a("u"), ["--theta-ja", 30, "--load", 2], 15 * 0.0125 + 12 * 13 * 0.002, 125),
        (LINK, ["--theta-ja", 30, "--swing-volts", 2, "--load-ohms", 200], 3 * (5 * 0.0162 + 5 * 0.01), 125),
        (AD8385 + 'thermal_switch = "off"', ["--theta-ja", 30], 15.5 * 0.111 + 3.3 * 0.056, 150),
        (AD8385.replace("15.5", "18"), ["--theta-ja", 30], 18 * 0.111 + 3.3 * 0.056, 125),
        (AD8385.replace("avcc = 15.5\n", ""), ["--theta-ja", 30], 1.84, 125),
    ],
)
def test_dissipation(gammactl, text, arguments, watts, limit_c):
    write_board(text)
    found = gammactl.json("thermal", *arguments)
    assert (found["watts"], found["junction_c"], found["limit_c"]) == pytest.approx((watts, 25 + 30 * watts, limit_c))


def test_thermal_uses_the_record_and_exits_1_over_the_limit(gammactl):
    write_board(EL5625)
    assert "--theta-ja" in gammactl.refused("thermal")
    gammactl("set", "A=10")
    assert gammactl.json("thermal", "--theta-ja", 30, "--load", "A=10")["watts"] == pytest.approx(0.225 + 0.05)
    write_board(AD8385)
    assert gammactl.json("thermal", "--airflow-lfm", 125)["max_watts"] == pytest.approx(100 / 15.5)
    assert "OVER" in gammactl("thermal", "--ambient", 90, status=1).stdout
