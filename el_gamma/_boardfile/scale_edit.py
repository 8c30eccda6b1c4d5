"""Putting new `scale` entries into a board file's text, with its comments and layout kept."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from .._base.errors import RefusedError
from .._base.output import Output
from .board_file import BoardFile, description_of


class Scale(NamedTuple):
    gain: float
    offset: float

    def __str__(self) -> str:
        return f"{{ gain = {self.gain}, offset = {self.offset} }}"


def declared_scale(file: BoardFile, output: Output) -> Scale:
    """The gain and offset that the board file has now."""
    basis = description_of(file).chip_of[output.name].basis[output.pin]
    return Scale(basis["gain"], basis["offset"])


def with_scales(text: str, file: BoardFile, scales: Mapping[Output, Scale]) -> str:
    """`text` is the text of `file`, with \\n for line ends."""
    try:
        document: Any = tomlkit.parse(text)
        for output, scale in scales.items():
            chip = document["chips"][output.chip]
            key = _key_of(output, chip, file)
            if key is not None:
                _replace(chip["scale"], key, scale)
            else:
                _add(chip, output.pin, scale)
    except TOMLKitError as error:
        raise RefusedError(f"cannot edit {file.path} ({error})", fix="put the scale in by hand") from error
    return tomlkit.dumps(document)


def with_paths_from(text: str, old_folder: Path, new_folder: Path) -> str:
    """The text for a copy in another folder: its relative paths lead to the same files."""
    document: Any = tomlkit.parse(text)
    for key, prefix in (("startup", ""), ("url", "usb://")):
        if key in document and document[key].startswith(prefix) and old_folder != new_folder:
            path, mark, options = document[key].removeprefix(prefix).partition("?" if prefix else "\0")
            if not os.path.isabs(path):
                target = old_folder / path
                with suppress(ValueError):  # on another drive
                    target = Path(os.path.relpath(target, new_folder))
                document[key] = prefix + target.as_posix() + mark + options
    return tomlkit.dumps(document)


def _key_of(output: Output, chip: Any, file: BoardFile) -> str | None:
    """The key that a channel has in `scale` already, which may be a label."""
    for key in chip.get("scale", ()):
        if file.output(f"{output.chip}.{key}").name == output.name:
            return str(key)
    return None


def _replace(entries: Any, key: str, scale: Scale) -> None:
    if isinstance(entries[key], InlineTable):
        entries[key] = tomlkit.value(str(scale))
    else:  # its keys have lines of their own, and perhaps comments
        entries[key]["gain"] = scale.gain
        entries[key]["offset"] = scale.offset


def _add(chip: Any, pin: str, scale: Scale) -> None:
    entry = tomlkit.value(str(scale))
    if isinstance(chip, InlineTable):
        if "scale" not in chip:
            chip["scale"] = tomlkit.inline_table()
        chip["scale"][pin] = entry
        return
    if isinstance(chip.get("scale"), InlineTable):
        _give_each_entry_a_line(chip)
    if "scale" in chip:
        chip["scale"][pin] = entry
    else:
        chip[tomlkit.key(["scale", pin])] = entry


def _give_each_entry_a_line(chip: Any) -> None:
    """An inline table is one line, and would grow too long to read."""
    inline = chip["scale"]
    entries = {key: tomlkit.inline_table() for key in inline}
    for key, entry in entries.items():
        entry.update(inline[key].unwrap())
    if not entries:
        return
    if inline.trivia.comment:
        next(iter(entries.values())).comment(inline.trivia.comment)
    del chip["scale"]
    for key, entry in entries.items():
        chip[tomlkit.key(["scale", key])] = entry
