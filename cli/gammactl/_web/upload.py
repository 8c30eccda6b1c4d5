"""Reading a table that was chosen in the browser."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import el_gamma

_OPTIONS = ("sheet", "column", "range", "channels", "unit", "keep")


class _Upload:
    """A path that opens the temporary copy, and prints as the name that the user knows."""

    def __init__(self, copy: Path, name: str) -> None:
        self._copy = copy
        self._name = name

    def __fspath__(self) -> str:
        return str(self._copy)

    def __str__(self) -> str:
        return self._name


def read_upload(data: bytes, options: Mapping[str, str], file: el_gamma.BoardFile) -> dict[str, Any]:
    """The table's codes and settings by full name, and the reader's notes. Nothing is sent."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "table")
            copy.write_bytes(data)
            given: dict[str, Any] = {option: options.get(option, "").strip() or None for option in _OPTIONS}
            upload = _Upload(copy, options.get("name") or "the table")
            table = el_gamma.read_table(upload, codes=options.get("codes") == "true", board=file, **given)
    except el_gamma.GammaError:
        raise
    except OSError as error:
        raise el_gamma.HardwareError(f"cannot keep a copy of the table to read: {error}") from error
    return {"values": file.resolve(table), "notes": table.notes}
