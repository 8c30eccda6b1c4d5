"""`gammactl tune`, with programs for its meter and its pattern."""

import shlex
from pathlib import Path

import pytest

from boards import panel, write_board, write_csv
from panels import START

# Whatever the table, this screen's luminance is the square of its grey.
METER = shlex.join(["sh", "-c", "read grey < screen; echo $((grey * grey + 50))"])
PATTERN = shlex.join(["sh", "-c", "echo {grey} > screen"])


@pytest.fixture
def tune(gammactl):
    write_board(panel())
    gammactl("apply", write_csv(START, title="code"))
    return ("tune", "--meter", METER, "--pattern", PATTERN, "--greys", 5)


def test_it_dwells_before_each_reading(gammactl, tune, monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    report = gammactl.json(*tune, "--target", 2, "--dwell", 0.125)
    assert waits.count(0.125) >= len(report["passes"][0]["readings"]) > 5


@pytest.mark.parametrize(
    "arguments",
    [("-o", "tuned.xlsx"), ("-o", "no/tuned.csv"), ("-o", "board.toml"), ("-o", "a.csv", "--trace", "a.csv")],
)
def test_output_files_are_checked_before_any_grey_is_shown(gammactl, tune, arguments):
    assert arguments[1] in gammactl.refused(*tune, *arguments)
    assert not Path("screen").exists()


def test_a_file_that_fails_after_tuning_is_no_refusal(gammactl, tune):
    assert "gammactl export" in gammactl.failed(*tune, "--target", 2, "-o", "/dev/full")
