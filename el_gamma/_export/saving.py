"""Which values are exported, in which form, and what becomes of a file that is in the way."""

import re
import shutil
from itertools import count
from pathlib import Path

from .._base.errors import RefusedError, by_interface, log, some_of
from .._base.files import MAX_BYTES, PathLike, check_output_file, write_text
from .._base.values import Code
from .._board.board import Board, writer_of
from .._boardfile.board_file import description_of
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import Keep, request_for
from .._tables.export import csv_encoding, format_table, warn_if_misnamed
from .._tables.export_json import HEADER_START, JSON_START, format_json
from .header import format_header

_DEFAULT_NAME = "el_gamma"
_FORM_OF_SUFFIX = {".json": "json", ".h": "h", ".hpp": "h"}
_CSV = re.compile(rb"(\xef\xbb\xbf)?channel,code,volts\r?\n([^,\n]+\.\w+,\d+,-?\d+\.\d{6}\r?\n)+")


def write_export(
    path: PathLike, board: Board, *, entry: int | str | None = None, name: str = _DEFAULT_NAME, keep: Keep = None
) -> None:
    """Save a board's values. A file that it replaces is kept as NAME.old, unless that was an export.

    Args:
        path: A name that ends in .json gives the JSON table, .h a C header for firmware, and any other CSV.
        board: An open board. One opened with `dry_run=True` will do.
        entry: An entry of the history, such as 12 or "@warm", to save in place of the present values.
        name: The prefix of the names in a header.
        keep: "volts" or "codes": which stay the same if the board file's references or scales have changed.

    Examples:
        >>> with el_gamma.open_board("el5625.toml") as board:
        ...     plan = board.apply("gamma22.csv")
        ...     el_gamma.write_export("panel.json", board)
        >>> el_gamma.read_table("panel.json")["gamma.oscillator"]
        'internal'
    """
    check_output_file(path, "table")
    form = _FORM_OF_SUFFIX.get(Path(path).suffix.lower(), "csv")
    text = format_export(board, form, entry=entry, name=name, keep=keep)
    _back_up(Path(path))
    write_text(path, text, csv_encoding(text) if form == "csv" else "utf-8")
    if form == "csv":
        warn_if_misnamed(path)


def format_export(
    board: Board, form: str, *, entry: int | str | None = None, name: str = _DEFAULT_NAME, keep: Keep = None
) -> str:
    """The text that `write_export` saves. What it leaves out is logged as a warning.

    Args:
        board: An open board.
        form: "csv", "json" or "h".
        entry: As for `write_export`.
        name: As for `write_export`.
        keep: As for `write_export`.
    """
    if form not in ("csv", "json", "h"):
        raise RefusedError(f"{form!r} is not a form of export", fix='use "csv", "json" or "h"')
    if name != _DEFAULT_NAME and form != "h":
        raise RefusedError("only a C header has a prefix for its names", fix="leave it out, or name the file .h")
    description = description_of(board.file)
    values = _values(board, form, entry, keep)
    if form == "json":
        return format_json(description, values)
    if form == "h":
        header = format_header(description, values, name)
        if unset := [channel for channel in description.outputs if channel not in values.codes]:
            log.warning("the header leaves out the channels that have no value: %s", some_of(unset))
        return header
    text = format_table({name: Code(code) for name, code in values.codes.items()}, board.file)
    _warn_of_settings_left_out(description, values)
    return text


def _values(board: Board, form: str, entry: int | str | None, keep: Keep) -> Request:
    """With every setting: one that was never sent has the board file's value."""
    description, state = description_of(board.file), writer_of(board).state
    if entry is not None:
        table = board.entry_table(entry, keep=keep)
        for note in table.notes:
            log.warning("%s", note)
        values = description.names.request(table)
    elif form != "csv":
        values = request_for(description, state.intent, keep)
    elif keep:
        values = request_for(description, state.held.copy(), keep)
    else:  # what `show` prints, unchecked, as the releases saved it
        settings = {name: value for name, value in board.settings.items() if value is not None}
        values = Request({name: int(code) for name, code in board.table().items()}, settings)
    if description.outputs and not values.codes:
        raise RefusedError("no channel has a value yet, so there is no table to write", fix="apply a table first")
    startup = {name: setting.startup for name, setting in description.settings.items()}
    return Request(values.codes, startup | values.settings)


def _warn_of_settings_left_out(board: Description, values: Request) -> None:
    changed = []
    for name, value in values.settings.items():
        setting = board.settings[name]
        if not value == setting.startup == setting.chip.driver.settings[setting.short_name].default:
            changed.append(f"{name} = {value}")
    if changed:
        fix = by_interface(script="export JSON", prompt="export to a .json file", page="save as JSON")
        log.warning("CSV holds no settings, so it leaves out %s; %s to keep them", ", ".join(changed), fix)


def _back_up(path: Path) -> None:
    """Copy a file of the user's to NAME.old. An earlier NAME.old is theirs too, and moves to NAME.old.1."""
    backup = path.with_name(f"{path.name}.old")
    try:
        if not path.is_file() or (path.stat().st_size <= MAX_BYTES and _is_an_export(path.read_bytes())):
            return
        if backup.exists():
            backup.rename(next(free for n in count(1) if not (free := Path(f"{backup}.{n}")).exists()))
        shutil.copy2(path, backup)
    except OSError as error:
        problem = f"cannot keep {path} as {backup}: {error.strerror}"
        raise RefusedError(problem, fix="export to another name") from error
    log.warning("%s was not an export, so it is kept as %s", path, backup)


def _is_an_export(data: bytes) -> bool:
    """An empty file has nothing to keep either."""
    return not data or data.startswith((JSON_START.encode(), HEADER_START.encode())) or bool(_CSV.fullmatch(data))
