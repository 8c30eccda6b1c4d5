"""The host itself: which adapters it has, what is wrong with it, and the files that set it up."""

import os
import shlex
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from .._base.errors import GammaError, HardwareError, RefusedError
from .._base.files import PathLike, write_text
from .._board.adapters import as_problem, diagnose_adapter, diagnose_state_dir, list_adapters, state_dir, transports_of
from .._board.checks import check_board
from .._boardfile.board_file import read_board
from ..transport import Finding, Transport

__all__ = ["diagnose", "list_adapters", "state_dir", "write_system_files"]

_SYSTEM_FILES = ("60-el-gamma.rules", "el-gamma.service")
_EXTRAS = {"sheets": ("python_calamine",), "plot": ("matplotlib",), "design": ("numpy", "scipy"), "pi": ("spidev",)}


def diagnose(board_path: PathLike | None = None, *, url: str | None = None) -> list[Finding]:
    """Check the extras, the record, the board file and its adapters. No chip is written to and no pin moves."""
    findings = [_diagnose_extra(extra) for extra in _EXTRAS]
    findings.append(diagnose_state_dir())
    of_the_board_file, transports = _diagnose_board_file(board_path, url)
    findings += of_the_board_file
    for transport in transports:
        findings += diagnose_adapter(transport)
    if all(transport.simulated for transport in transports):
        findings += _adapters_to_choose_from()
    return findings


def _diagnose_extra(extra: str) -> Finding:
    if all(find_spec(module) for module in _EXTRAS[extra]):
        return Finding("ok", f"extra {extra}", "installed")
    return Finding("note", f"extra {extra}", "not installed", f"pip install 'el-gamma[{extra}]'")


def _diagnose_board_file(path: PathLike | None, url: str | None) -> tuple[list[Finding], list[Transport]]:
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
    except GammaError as error:
        findings.append(as_problem("board file", error))
    return findings, transports


def _adapters_to_choose_from() -> list[Finding]:
    adapters, errors = list_adapters()
    notes = [as_problem("host", error)._replace(status="note") for error in errors]
    return notes + [Finding("ok", "found", f"{url} ({description})") for url, description in adapters]


def write_system_files(folder: PathLike) -> list[Path]:
    """Copy the udev rules and the systemd unit out of the installed package."""
    installed = {file.name: file for file in metadata.files("el-gamma") or ()}
    if not installed.keys() >= set(_SYSTEM_FILES):
        raise HardwareError("this installation lacks its udev and systemd files; take them from udev/ in the source")
    if not os.path.isdir(folder):
        raise RefusedError(f"{folder} is not a folder; run: mkdir -p {shlex.quote(str(folder))}")
    for name in _SYSTEM_FILES:
        write_text(Path(folder, name), installed[name].read_text())
    return [Path(folder, name) for name in _SYSTEM_FILES]
