"""Finding what would make the next command fail."""

import sys
from importlib.util import find_spec

from .._base.errors import GammaError, install_hint
from .._base.files import PathLike
from .._board.adapters import as_problem, diagnose_adapter, diagnose_state_dir, list_adapters, transports_of
from .._board.checks import check_board
from .._boardfile.board_file import read_board
from ..transport import Finding, Transport

_MODULES_OF_EXTRAS = {
    "sheets": ("python_calamine", "xlrd"),
    "plot": ("matplotlib",),
    "design": ("numpy", "scipy"),
    "instruments": ("serial", "pyvisa"),
    "web": ("aiohttp", "PIL"),
    "pi": ("spidev",),
}


def diagnose(board_path: PathLike | None = None, *, url: str | None = None) -> list[Finding]:
    """Check the extras, the record, the board file and its adapters. No chip is written to and no pin moves.

    Args:
        board_path: The board file. Without one, only the host is checked.
        url: An adapter, in place of the board file's.
    """
    findings = [_diagnose_extra(extra) for extra in _MODULES_OF_EXTRAS if extra != "pi" or sys.platform == "linux"]
    findings.append(diagnose_state_dir())
    of_the_board_file, transports = _diagnose_board_file(board_path, url)
    findings += of_the_board_file
    for transport in transports:
        findings += diagnose_adapter(transport)
    if all(transport.simulated for transport in transports):
        findings += _adapters_to_choose_from()
    return findings


def _diagnose_extra(extra: str) -> Finding:
    if all(find_spec(module) for module in _MODULES_OF_EXTRAS[extra]):
        return Finding("ok", f"extra {extra}", "installed")
    return Finding("note", f"extra {extra}", "not installed", install_hint(extra))


def _diagnose_board_file(path: PathLike | None, url: str | None) -> tuple[list[Finding], list[Transport]]:
    """The findings, and the transports that could be made even if the rest of the file is at fault."""
    findings: list[Finding] = []
    transports: list[Transport] = []
    try:
        if path is None:
            findings.append(Finding("note", "board file", "none given, and no board.toml here", "gammactl init PART"))
            transports = transports_of(url) if url else []
        else:
            board = read_board(path, url=url)
            transports = transports_of(board)
            check_board(board)
            findings.append(Finding("ok", "board file", f"{path}: {', '.join(board.chips)} on {board.url}"))
            findings += [Finding("note", "board file", caution) for caution in board.cautions]
    except GammaError as error:
        findings.append(as_problem("board file", error))
    return findings, transports


def _adapters_to_choose_from() -> list[Finding]:
    adapters, errors = list_adapters()
    notes = [as_problem("host", error)._replace(status="note") for error in errors]
    return notes + [Finding("ok", "found", f"{url} ({description})") for url, description in adapters]
