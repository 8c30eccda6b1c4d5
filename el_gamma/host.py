"""The host itself: which adapters it has, what is wrong with it, and the files that set it up."""

import os
import shlex
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from ._base.errors import GammaError, HardwareError, RefusedError
from ._base.files import PathLike, write_text
from ._board.checks import check_board
from ._boardfile.description import read_board
from ._session import backends as _backends
from ._session.record import Record, folder_error, record_path, state_dir
from .transport import Finding, Found, Transport

__all__ = ["diagnose", "list_adapters", "state_dir", "write_system_files"]

_SYSTEM_FILES = ("60-el-gamma.rules", "el-gamma.service")
_EXTRAS = {"sheets": ("python_calamine",), "plot": ("matplotlib",), "design": ("numpy", "scipy"), "pi": ("spidev",)}


def list_adapters() -> tuple[list[Found], list[HardwareError]]:
    """The adapters that are attached, and the errors of the backends that could not look."""
    found, errors = [], {}
    for scheme in _backends.schemes():
        try:
            found += _backends.backend(scheme).discover()
        except HardwareError as error:
            errors[str(error)] = error
    return found, list(errors.values())


def diagnose(board_path: PathLike | None = None, *, url: str | None = None) -> list[Finding]:
    """Check the extras, the record, the board file and its adapters. No chip is written to and no pin moves."""
    findings = []
    for extra, modules in _EXTRAS.items():
        if all(map(find_spec, modules)):
            findings.append(Finding("ok", f"extra {extra}", "installed"))
        else:
            findings.append(Finding("note", f"extra {extra}", "not installed", f"pip install 'el-gamma[{extra}]'"))
    folder = state_dir()
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
        findings.append(Finding("ok", "record", str(folder)))
    else:
        findings.append(_problem("record", folder_error(PermissionError(13, "Permission denied"))))
    transports: list[Transport] = []
    try:
        if board_path is None:
            findings.append(Finding("note", "board file", "none given, and no board.toml here", "gammactl init PART"))
            transports = _backends.transports(_backends.bare_board(url)) if url else []
        else:
            board = read_board(board_path, url=url)
            transports = _backends.transports(board)
            check_board(board)
            findings.append(Finding("ok", "board file", f"{board_path}: {', '.join(board.chips)} on {board.url}"))
    except GammaError as error:
        findings.append(_problem("board file", error))
    for transport in transports:
        own = transport.diagnose()
        findings += own
        if all(finding.status != "problem" for finding in own):
            try:
                identity = transport.locate().identity
                Record(record_path(identity))
                findings.append(Finding("ok", "adapter", f"{transport.wiring.url} is {identity}"))
            except GammaError as error:
                findings.append(_problem("adapter", error))
    if all(transport.simulated for transport in transports):
        adapters, errors = list_adapters()
        findings += [_problem("host", error)._replace(status="note") for error in errors]
        findings += [Finding("ok", "found", f"{url} ({description})") for url, description in adapters]
    return findings


def _problem(subject: str, error: Exception) -> Finding:
    detail, _, fix = str(error).partition("; ")
    return Finding("problem", subject, detail, fix)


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
