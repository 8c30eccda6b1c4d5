"""Writing a table as CSV."""

from collections.abc import Mapping
from pathlib import Path

from .._base.errors import RefusedError, log
from .._base.files import PathLike, check_output_file, write_results, write_text
from .._base.values import Code, Value
from .._boardfile.board_file import BoardFile


def write_table(path: PathLike, values: Mapping[str, Value], board: BoardFile, *, fallback: bool = False) -> None:
    """Write channels as CSV with `channel,code,volts`, ready for `apply`.

    Args:
        path: The file. It gets CSV whatever its name; `write_export` has the other forms.
        values: Volts or Codes, by channel.
        board: The board file that gives them their names, codes and volts.
        fallback: If the file cannot be written, as when Excel has it open, save the table as NAME-2.csv and raise a
            HardwareError that says so. It is for results that took long to get.
    """
    text = format_table(values, board)
    if fallback:
        write_results(path, text, csv_encoding(text))
    else:
        check_output_file(path, "table")
        write_text(path, text, csv_encoding(text))
    warn_if_misnamed(path)


def warn_if_misnamed(path: PathLike) -> None:
    """For a file that has been given CSV."""
    if Path(path).suffix.lower() in (".json", ".h", ".hpp", ".c", ".cpp", ".ino"):
        log.warning("%s has been written as CSV; for JSON or a C header, export the board to a .json or .h file", path)


def csv_encoding(text: str) -> str:
    """Excel reads a CSV file as UTF-8 only if it starts with the mark."""
    return "ascii" if text.isascii() else "utf-8-sig"


def format_table(values: Mapping[str, Value], board: BoardFile) -> str:
    """The text that `write_table` writes.

    Args:
        values: Volts or Codes, by channel.
        board: The board file that gives them their names, codes and volts.
    """
    lines = ["channel,code,volts"]
    for name, value in values.items():
        output = board.output(name)
        code = int(value) if isinstance(value, Code) else output.code(value)
        lines.append(f"{output.name},{code},{output.volts(code):.6f}")
    if len(lines) == 1:
        raise RefusedError("no channel has a value yet, so there is no table to write")
    return "\n".join(lines) + "\n"
