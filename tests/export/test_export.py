import csv
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, CURVE, CURVE_CODES, EL5625, el5325a, write_board, write_csv
from el_gamma import Code, RefusedError

OTHER_REFERENCES = EL5625.replace("12.24", "14.8")  # 6.25 mV a step, in place of 5
COLLEAGUE = ("-b", "other.toml", "-u", "sim://colleague")


@pytest.fixture
def tuned(gammactl):
    write_board(EL5625 + 'labels = { GMA1 = "A" }\n')
    gammactl("apply", write_csv(CURVE))
    gammactl("set", "oscillator=external", "trim_mv=-24.3")
    assert gammactl("export", "tuned.json").output == ""
    return json.loads(Path("tuned.json").read_bytes())


def colleagues_chip():
    with el_gamma.open_board("other.toml", url="sim://colleague") as board:
        return board.transport.models["gamma"].registers


def edited(old, new):
    text = Path("tuned.json").read_text("utf-8")
    assert old in text
    Path("tuned.json").write_text(text.replace(old, new, 1), "utf-8")
    return "tuned.json"


def test_json_says_everything(tuned):
    assert (tuned["format"], tuned["version"]) == (1, el_gamma.__version__)
    assert datetime.fromisoformat(tuned["date"]) <= datetime.now(UTC)
    assert tuned["chips"] == {"gamma": {"part": "EL5625", "references": {"refl": 2.0, "refh": 12.24}}}
    assert tuned["channels"]["gamma.A"] == {"code": 2000, "volts": 12.0, "gain": 1, "offset": 0, "label": "GMA1"}
    assert tuned["settings"] == {"gamma.oscillator": "external", "gamma.trim_mv": -24.3}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_colleague_gets_the_same_codes_and_settings_under_any_name(tuned, gammactl, encoding):
    write_board(EL5625, "other.toml")
    Path("mailed.txt").write_text(json.dumps(tuned, sort_keys=True), encoding)
    gammactl(*COLLEAGUE, "apply", "mailed.txt")
    assert colleagues_chip() == CURVE_CODES | {"oscillator": "external", "trim_mv": -24.3}


def test_every_command_that_takes_a_table_reads_it(tuned, gammactl):
    assert gammactl.json("check", "tuned.json")["settings"] == tuned["settings"]
    gammactl("set", "VCOM=6.5")
    assert "gamma.VCOM" in gammactl("diff", "tuned.json").stdout
    assert gammactl("check", "-", keys=json.dumps(tuned)).stdout.count(" code ") >= 19
    write_board('startup = "tuned.json"\n' + EL5625, "other.toml")
    gammactl(*COLLEAGUE, "power", "up")
    assert colleagues_chip() == CURVE_CODES | {"oscillator": "external", "trim_mv": -24.3}


@pytest.mark.parametrize("name", ["saved.json", "saved.h"])
def test_csv_that_a_release_saved_under_such_a_name_still_reads(gammactl, name):
    write_board(EL5625)
    Path(name).write_bytes(b"channel,code,volts\ngamma.A,2000,12.000000\n")
    gammactl("apply", name)
    assert gammactl.record() == {"A": (2000, "written")}


@pytest.mark.parametrize(
    ("board", "difference", "code_for_12_volts"),
    [
        (OTHER_REFERENCES, "refh = 12.24, and the board file now has refh = 14.8", 1600),
        (
            EL5625 + "scale = { A = { gain = 1.25, offset = 0 } }",
            "gain = 1, and the board file now has gain = 1.25",
            1520,
        ),
    ],
)
def test_other_references_or_scales_are_named_and_keep_goes_on(tuned, gammactl, board, difference, code_for_12_volts):
    write_board(board, "other.toml")
    refusal = gammactl.refused(*COLLEAGUE, "apply", "tuned.json")
    assert "tuned.json" in refusal and difference in refusal and "--keep volts" in refusal
    assert colleagues_chip() == {}
    gammactl(*COLLEAGUE, "apply", "tuned.json", "--keep", "volts")
    assert colleagues_chip()["A"] == code_for_12_volts
    gammactl(*COLLEAGUE, "apply", "tuned.json", "--keep", "codes")
    assert colleagues_chip()["A"] == 2000


def test_a_table_that_was_read_without_a_board_is_still_checked(tuned):
    other = el_gamma.read_board(write_board(OTHER_REFERENCES, "other.toml"))
    with pytest.raises(RefusedError, match="disagrees"):
        other.resolve(el_gamma.read_table("tuned.json"))
    assert other.resolve(el_gamma.read_table("tuned.json", keep="volts"))["gamma.A"] == Code(1600)
    assert other.resolve(el_gamma.read_table("tuned.json", keep="codes"))["gamma.A"] == Code(2000)


def test_another_part_is_named(gammactl):
    write_board(el5325a("gamma"))
    gammactl("set", "A=7")
    gammactl("export", "tuned.json")
    write_board(EL5625, "other.toml")
    assert "EL5325A, and the board file's gamma is the EL5625" in gammactl.refused(*COLLEAGUE, "apply", "tuned.json")
    gammactl(*COLLEAGUE, "apply", "tuned.json", "--keep", "volts")
    assert colleagues_chip()["A"] == 1000


def test_a_csv_from_other_references_names_that_likely_cause(tuned, gammactl):
    gammactl("export", "tuned.csv")
    write_board(OTHER_REFERENCES, "other.toml")
    refusal = gammactl.refused(*COLLEAGUE, "apply", "tuned.csv")
    assert "other references" in refusal and "--keep volts" in refusal
    gammactl(*COLLEAGUE, "apply", "tuned.csv", "--keep", "volts")
    assert colleagues_chip()["A"] == 1600


def test_a_setting_needs_its_pin_only_if_it_was_used(gammactl):
    write_board(AD8385 + 'pins = { tstm = "AC0" }')
    write_board(AD8385, "other.toml")
    gammactl("set", "VAO1=6")
    gammactl("export", "tuned.json")
    assert "left out lcd.test_mode" in gammactl(*COLLEAGUE, "apply", "tuned.json").stderr
    gammactl("set", "test_mode=on")
    gammactl("export", "tuned.json")
    assert "needs a control pin" in gammactl.refused(*COLLEAGUE, "apply", "tuned.json")


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('"format": 1', '"format": 2', "upgrade el-gamma"),
        ('"format": 1', '"format": "1"', "expected a number without quotes"),
        ('"el-gamma table"', '"my table"', "kind"),
        ("{", "// from the bench\n{", "not valid JSON"),
        ('"volts": 12.0', '"volts": 11.9', "code 2000, which is 12.0000 V, beside 11.9 V"),
        ('"volts": 12.0', '"volts": NaN', "expected a number"),
        ('"code": 2000', '"code": 2000.5', "whole number"),
        ('"code": 2000', '"code": true', "expected a number"),
        ('"code": 2000', '"cod": 2000', "did you mean code"),
        ('"gamma.B"', '"gamma.A"', "gamma.A is given twice"),
        ('"gamma.B"', '"gamma.OUTA"', "given twice"),
        ('"gamma.B"', '"gamma.Z"', "no channel or setting"),
        ('"refl": 2.0, ', "", "refl: is missing"),
        ('"external"', '["external"]', "oscillator"),
        ('"external"', "null", "oscillator"),
        ('"settings"', '"setting"', "did you mean settings"),
        ("  }\n}", "", "not valid JSON"),
        ('"external"', "[" * 100_000, "not valid JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_a_damaged_file_is_refused(tuned, gammactl, old, new, problem):
    refusal = gammactl.refused("apply", edited(old, new))
    assert "tuned.json" in refusal and problem in refusal


def test_volts_may_be_edited_once_the_code_is_deleted(tuned, gammactl):
    gammactl("apply", edited('"code": 2000, "volts": 12.0', '"volts": 11.9'))
    assert gammactl.record()["A"] == (1980, "written")


def test_a_header_is_not_read_as_a_table(tuned, gammactl):
    gammactl("export", "panel.h")
    assert "is a header for firmware" in gammactl.refused("apply", "panel.h")


def test_a_name_like_c_source_gets_csv_with_a_warning(tuned, gammactl):
    assert "to a .json or .h file" in gammactl("export", "panel.c").stderr
    assert Path("panel.c").read_bytes().startswith(b"channel,code,volts")


def test_csv_is_as_released_and_warns_of_the_settings_that_it_leaves_out(gammactl):
    write_board(EL5625)
    gammactl("set", "A=12", "VCOM=6")
    assert gammactl("export", "out.csv").output == ""
    assert Path("out.csv").read_bytes() == b"channel,code,volts\ngamma.A,2000,12.000000\ngamma.VCOM,800,6.000000\n"
    gammactl("set", "trim_mv=-24.3")
    result = gammactl("export", "-")
    assert result.stdout == Path("out.csv").read_text("ascii")
    assert "gamma.trim_mv = -24.3" in result.stderr and ".json" in result.stderr and "oscillator" not in result.stderr


@pytest.mark.parametrize("name", ["out.csv", "out.json", "OUT.H"])
def test_a_file_of_the_users_is_kept_and_an_export_is_not(tuned, gammactl, name):
    Path(name).write_bytes(b"first")
    assert f"kept as {name}.old" in gammactl("export", name).stderr
    assert "kept as" not in gammactl("export", name).stderr
    assert Path(f"{name}.old").read_bytes() == b"first"
    Path(name).write_bytes(b"channel,code,volts\ngamma.A,2000,12.000000 # second\n")
    gammactl("export", name)
    assert Path(f"{name}.old").read_bytes().endswith(b"second\n")
    assert Path(f"{name}.old.1").read_bytes() == b"first"


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["out.csv"], "no channel has a value"),
        (["out.json"], "no channel has a value"),
        (["out.h"], "no channel has a value"),
        (["out.csv", "--name", "warm"], "only a C header"),
        (["@warm"], "expected one file"),
        (["out.csv", "out.json"], "expected one file"),
        (["out.csv", "@1"], "expected one file"),
    ],
)
def test_a_refused_export_touches_no_file(gammactl, arguments, problem):
    write_board(EL5625)
    Path("out.csv").write_bytes(b"mine")
    assert problem in gammactl.refused("export", *arguments)
    assert [path.name for path in Path().glob("[o@]*")] == ["out.csv"]
    assert Path("out.csv").read_bytes() == b"mine"


def test_an_entry_of_the_history_is_saved_with_its_settings(tuned, gammactl):
    gammactl("history", "--name", "warm")
    gammactl("set", "A=12.1", "trim_mv=0")
    gammactl("export", "@warm", "warm.json")
    warm = json.loads(Path("warm.json").read_bytes())
    assert (warm["channels"], warm["settings"]) == (tuned["channels"], tuned["settings"])
    assert "gamma.A,2000," in gammactl("export", "@1", "-").stdout
    assert "cool" in gammactl.refused("export", "@cool", "cool.json")


@pytest.mark.parametrize("arguments", [["out.json"], ["out.h"], ["@1", "out.csv"]])
def test_codes_from_before_the_references_changed_need_a_choice(tuned, gammactl, arguments):
    write_board(OTHER_REFERENCES)
    assert "--keep volts" in gammactl.refused("export", *arguments)
    for keep, code in (("volts", "1600"), ("codes", "2000")):
        gammactl("export", *arguments, "--keep", keep)
        assert code in next(line for line in Path(arguments[-1]).read_text("utf-8").splitlines() if "A" in line)


def test_csv_has_the_codes_as_they_are_unless_the_volts_are_to_be_kept(tuned, gammactl):
    write_board(OTHER_REFERENCES)
    assert "gamma.A,2000,14.500000" in gammactl("export", "-").stdout
    assert "gamma.A,1600,12.000000" in gammactl("export", "-", "--keep", "volts").stdout


def test_the_users_values_are_saved_during_a_trial_and_after_a_power_down(tuned, gammactl):
    with el_gamma.open_board("board.toml") as board, board.trial("VCOM") as trial:
        trial.set({"VCOM": 7})
        assert json.loads(el_gamma.format_export(board, "json"))["channels"] == tuned["channels"]
    gammactl("power", "down")
    gammactl("export", "down.json")
    down = json.loads(Path("down.json").read_bytes())
    assert (down["channels"], down["settings"]) == (tuned["channels"], tuned["settings"])


def test_a_table_that_cannot_be_written_goes_to_another_name_if_asked(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    board = el_gamma.read_board(write_board(EL5625))
    Path("out.csv").mkdir()
    with pytest.raises(RefusedError):
        el_gamma.write_table("out.csv", {"A": 12}, board)
    with pytest.raises(el_gamma.HardwareError, match=r"out-2\.csv"):
        el_gamma.write_table("out.csv", {"A": 12}, board, fallback=True)
    assert el_gamma.read_table("out-2.csv") == {"gamma.A": Code(2000)}


def test_a_sweep_takes_exports_and_entries_whose_settings_are_the_boards(tuned, gammactl):
    gammactl("set", "VCOM=7")
    gammactl("sweep", "--tables", "tuned.json", "@3", "--log", "sweep.csv")
    points = csv.DictReader(Path("sweep.csv").read_text().splitlines())
    assert [point["gamma.VCOM code"] for point in points] == ["800", "1000"]
    gammactl("set", "oscillator=internal")
    assert "set it to external first" in gammactl.refused("sweep", "--tables", "tuned.json")


def test_csv_under_another_forms_name_gets_a_warning(tuned, caplog):
    el_gamma.write_table("designed.h", {"A": 12}, el_gamma.read_board("board.toml"))
    assert "designed.h has been written as CSV" in caplog.text
