"""The table of what a write changes, and its JSON."""

from collections.abc import Sequence
from typing import Any

import el_gamma

from ._printing import titled

Snapshot = dict[str, int | float | str | None]


def snapshot(board: el_gamma.Board) -> Snapshot:
    """Every code and setting in the record."""
    return {**board.table(), **board.settings}


def changes_table(changes: Sequence[el_gamma.Difference], file: el_gamma.BoardFile) -> str:
    rows = []
    for change in changes:
        if change.name in file.outputs:
            old, new = _volts(change.old_volts), _volts(change.new_volts)
            difference = "" if change.volts is None else f"{change.volts:+.3f} V"
            rows.append([change.name, change.label or "", old, new, difference, _text(change.new)])
        else:
            rows.append([change.name, "", _text(change.old), _text(change.new), "", ""])
    return titled(["channel", "label", "old", "new", "difference", "code"], rows, right=[2, 3, 4, 5])


def changes_json(changes: Sequence[el_gamma.Difference], file: el_gamma.BoardFile) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    for change in changes:
        if change.name not in file.outputs:
            entries.append({"name": change.name, "old": change.old, "new": change.new})
            continue
        entries.append(
            {
                "name": change.name,
                "label": change.label,
                "old_volts": change.old_volts,
                "new_volts": change.new_volts,
                "difference_volts": change.volts,
                "old_code": change.old,
                "new_code": change.new,
            }
        )
    return entries


def _volts(volts: float | None) -> str:
    return "-" if volts is None else f"{volts:.3f} V"


def _text(value: object) -> str:
    return "-" if value is None else str(value)
