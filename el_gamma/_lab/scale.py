"""Putting a calibration to use: as text for the board file, or straight into it."""

import stat
from collections.abc import Iterable, Mapping
from pathlib import Path

from .._base.advice import how_to
from .._base.errors import HardwareError, RefusedError, log
from .._base.files import PathLike, cannot_write, check_output_file, decode, read_bytes, replace_file
from .._base.interrupts import uninterrupted
from .._base.output import EPSILON, Output
from .._board.board import open_board, writer_of
from .._board.checks import check_board
from .._boardfile.board_file import BoardFile, board_from_text, description_of
from .._boardfile.rounding import rounded_in_order
from .._boardfile.saved_text import SavedText
from .._boardfile.scale_edit import Scale, declared_scale, with_paths_from, with_scales
from .calibrate import Calibration

_NO_AMPLIFIER = Scale(1.0, 0.0)


def format_scale(calibrations: Iterable[Calibration], board: BoardFile) -> str:
    """TOML for each calibrated chip's table of the board file. It keeps the scales of the chip's other channels.

    Args:
        calibrations: From `calibrate`.
        board: The board file that they were measured under.
    """
    scales = _scales(calibrations, board)
    lines = []
    for chip in dict.fromkeys(output.chip for output in scales):
        lines.append(f"# under [chips.{chip}], in place of any scale there")
        for output in board.outputs.values():
            scale = scales.get(output) or declared_scale(board, output)
            if output.chip == chip and (output in scales or scale != _NO_AMPLIFIER):
                lines.append(f"scale.{output.pin} = {scale}")
    return "".join(f"{line}\n" for line in lines)


def write_scale(
    calibrations: Iterable[Calibration], board: BoardFile, path: PathLike | None = None, *, send: bool = True
) -> BoardFile:
    """Put the calibrations into the board file, send the same volts under them, and return the new file.

    Close the board first. The file keeps its comments, encoding and line ends. After RefusedError, neither it nor
    any output has changed.

    Args:
        calibrations: From `calibrate`. With none, this only checks that the file could be written.
        board: The board file that they were measured under.
        path: Where to save a copy with the new scale, in place of changing the board file.
        send: False leaves the outputs as they are.
    """
    scales = _scales(calibrations, board)
    target, data, new_file = _edited(board, scales, path)
    if not scales:
        return board
    if send:
        _save_and_send(target, data, board, new_file, [output.name for output in scales])
    else:
        _save(target, data)
    _warn_of_a_broken_startup(new_file)
    return new_file


def _save_and_send(path: Path, data: bytes, old_file: BoardFile, new_file: BoardFile, names: list[str]) -> None:
    with open_board(new_file) as board:
        codes = _new_codes(old_file, new_file, names)
        with open_board(new_file, dry_run=True) as dry_run:
            writer_of(dry_run).recode(codes)
        with uninterrupted():
            _save(path, data)
            try:
                writer_of(board).recode(codes)
            except HardwareError as error:
                fix = "run `gammactl restore --keep volts`"
                raise HardwareError(f"{error}. {new_file.path} has the new scale", fix=fix) from error
        board.settle()


def _scales(calibrations: Iterable[Calibration], file: BoardFile) -> dict[Output, Scale]:
    return {file.output(one.name): Scale(float(one.gain), float(one.offset)) for one in calibrations}


def _edited(file: BoardFile, scales: Mapping[Output, Scale], copy: PathLike | None) -> tuple[Path, bytes, BoardFile]:
    """The real path, the new contents, and the board that they describe."""
    source = description_of(file).source
    if file.path is None or source is None or not Path(source.path).is_file():
        raise RefusedError("the scale can be written only into a board file on disk")
    check_output_file(copy or source.path)
    data = read_bytes(source.path)
    if decode(data, file.path) != source.text:
        raise RefusedError(f"{file.path} has been edited since it was read", fix="calibrate again")
    saved = SavedText(data, file.path)
    text = with_scales(saved.text, file, scales)
    if copy:
        text = with_paths_from(text, file.path.parent.resolve(), Path(copy).parent.resolve())
    data = saved.encode(text)
    new_file = board_from_text(decode(data, file.path), copy or file.path, source.url)
    for output in file.outputs.values():
        if declared_scale(new_file, output) != scales.get(output, declared_scale(file, output)):
            raise RefusedError(
                f"{file.path} is laid out in a way that cannot be edited", fix="put the scale in by hand"
            )
    return Path(copy or source.path).resolve(), data, new_file


def _new_codes(old_file: BoardFile, new_file: BoardFile, names: list[str]) -> dict[str, int]:
    """Those that give these channels, under the new file, the volts that they were meant to have."""
    with open_board(old_file, dry_run=True) as record:
        for name in names:
            if record[name].status != "written":
                raise RefusedError(f"{name} is {record[name].status}", fix=f"{how_to('restore')}, and calibrate again")
        held = record.table()
    volts = {name: old_file.outputs[name].volts(held[name]) for name in names}
    return rounded_in_order(new_file.descending, volts, _nearest_codes(new_file, volts), fixed=held)


def _save(path: Path, data: bytes) -> None:
    try:
        replace_file(path, data, stat.S_IMODE(path.stat().st_mode) if path.exists() else None, durable=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def _warn_of_a_broken_startup(file: BoardFile) -> None:
    if file.startup is None:
        return
    try:
        check_board(file)
    except RefusedError as error:
        log.warning("`power up` would now be refused: %s. `gammactl export` saves a new startup table", error)


def _nearest_codes(file: BoardFile, volts: Mapping[str, float]) -> dict[str, int]:
    """Each within one code, and inside its limits; or RefusedError."""
    codes = {}
    for name, wanted in volts.items():
        output = file.outputs[name]
        exact = (wanted - output.zero_volts) / output.step_volts
        codes[name] = min(max(round(exact), output.low_code), output.high_code)
        if abs(codes[name] - exact) > 1 + EPSILON:
            low, high = output.volts_range()
            raise RefusedError(
                f"{name} really reaches only {low:.3f} to {high:.3f} V, and is set to {wanted:.3f} V",
                fix="set it inside that, and calibrate again",
            )
    return codes
