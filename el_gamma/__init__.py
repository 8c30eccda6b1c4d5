"""Program LCD gamma and VCOM chips. Start with `open_board`, or with `connect` where there is no board file."""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

from ._base.errors import (
    BusyError,
    CheckError,
    GammaError,
    HardwareError,
    I2CNotAcknowledgedError,
    RefusedError,
    worded_for,
)
from ._base.files import check_output_file
from ._base.interrupts import stop_as_on_ctrl_c
from ._base.output import Output
from ._base.plan import BusChange, Frame, I2CTransfer, PinChange, Plan, Wait
from ._base.table import ChoiceError, Table
from ._base.values import Code
from ._board.board import Board, open_board
from ._board.channel import Channel
from ._board.trial import Trial
from ._boardfile.board_file import BoardFile, read_board
from .chips import AD8385, EL4543, EL5325A, EL5625

if TYPE_CHECKING:
    from ._board.bus import Bus, connect
    from ._board.checks import check_board
    from ._board.history import HistoryEntry
    from ._board.off import power_down
    from ._boardfile.template import board_template
    from ._export.saving import format_export, write_export
    from ._lab.calibrate import Calibration, calibrate
    from ._lab.differences import Difference, compare_tables
    from ._lab.plot import plot_tables
    from ._lab.ramp import measure_ramp, ramp_greys
    from ._lab.scale import format_scale, write_scale
    from ._lab.sweep import Point, Sweep, sweep, sweep_tables
    from ._lab.verify import Verification, verify
    from ._tables.export import format_table, write_table
    from ._tables.reading import read_table
    from .chips import (
        BUF08821,
        BUF08832,
        BUF16820,
        BUF16821,
        BUF20800,
        BUF20820,
        MAX9669,
        MAX9672,
        MAX9673,
        MAX9674,
        TPS65185,
        TPS65186,
    )

__version__ = "0.2.0"
__all__ = [
    "AD8385",
    "BUF08821",
    "BUF08832",
    "BUF16820",
    "BUF16821",
    "BUF20800",
    "BUF20820",
    "EL4543",
    "EL5325A",
    "EL5625",
    "MAX9669",
    "MAX9672",
    "MAX9673",
    "MAX9674",
    "TPS65185",
    "TPS65186",
    "Board",
    "BoardFile",
    "Bus",
    "BusChange",
    "BusyError",
    "Calibration",
    "Channel",
    "CheckError",
    "ChoiceError",
    "Code",
    "Difference",
    "Frame",
    "GammaError",
    "HardwareError",
    "HistoryEntry",
    "I2CNotAcknowledgedError",
    "I2CTransfer",
    "Output",
    "PinChange",
    "Plan",
    "Point",
    "RefusedError",
    "Sweep",
    "Table",
    "Trial",
    "Verification",
    "Wait",
    "board_template",
    "calibrate",
    "check_board",
    "check_output_file",
    "compare_tables",
    "connect",
    "format_export",
    "format_scale",
    "format_table",
    "measure_ramp",
    "open_board",
    "plot_tables",
    "power_down",
    "ramp_greys",
    "read_board",
    "read_table",
    "stop_as_on_ctrl_c",
    "sweep",
    "sweep_tables",
    "verify",
    "worded_for",
    "write_export",
    "write_scale",
    "write_table",
]

# Loaded on first use, so that a single `gammactl set` starts quickly.
_LAZY = {
    "_board.bus": ("Bus", "connect"),
    "_board.history": ("HistoryEntry",),
    "_board.off": ("power_down",),
    "_board.checks": ("check_board",),
    "_export.saving": ("format_export", "write_export"),
    "_tables.export": ("format_table", "write_table"),
    "_lab.differences": ("Difference", "compare_tables"),
    "_lab.calibrate": ("Calibration", "calibrate"),
    "_lab.plot": ("plot_tables",),
    "_lab.ramp": ("measure_ramp", "ramp_greys"),
    "_lab.scale": ("format_scale", "write_scale"),
    "_lab.verify": ("Verification", "verify"),
    "_lab.sweep": ("Point", "Sweep", "sweep", "sweep_tables"),
    "_tables.reading": ("read_table",),
    "_boardfile.template": ("board_template",),
    "chips": (
        "BUF08821",
        "BUF08832",
        "BUF16820",
        "BUF16821",
        "BUF20800",
        "BUF20820",
        "MAX9669",
        "MAX9672",
        "MAX9673",
        "MAX9674",
        "TPS65185",
        "TPS65186",
    ),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


logging.getLogger(__name__).addHandler(logging.NullHandler())
