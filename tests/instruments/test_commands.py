import pytest

from el_gamma import design
from stand_ins.programs import python


@pytest.mark.parametrize(
    ("printed", "reading"),
    [
        ("Setting up\n Result is XYZ: 95.1 101.25 108.9, D50 Lab: 100.4 -4.0 -17.9\n", 101.25),
        ("warming up 3 s\nLv = 12,5 cd/m2", 12.5),
        ("-3.5e1 dB", -35),
    ],
)
def test_what_meters_print(printed, reading):
    assert design.meter_command(python(f"print({printed!r})"))() == reading


def test_commands_get_no_shell():
    assert design.meter_command(python("import sys; print(len(sys.argv))") + " ; $HOME *")() == 4
