"""The table of what a write changes, and its JSON."""

from collections.abc import Container, Sequence
from typing import Any

import el_gamma

from ._printing import titled

Snapshot = dict[str, int | float | str | None]


def snapshot(board: el_gamma.Board) -> Snapshot:
    """Every code and setting in the record."""
    return {**board.table(), **board.settings}


def unconfirmed_names(report: dict[str, Any]) -> set[str]:
    """The channels and settings whose values in the record may not be the chip's."""
    statuses = {channel["name"]: channel["status"] for channel in report["channels"]} | report["setting_status"]
    return {name for name, status in statuses.items() if status == "unconfirmed"}


def changes_table(
    changes: Sequence[el_gamma.Difference], file: el_gamma.BoardFile, unconfirmed: Container[str] = ()
) -> str:
    """`unconfirmed` names the old values that are not certain."""
    rows = []
    for change in changes:
        remark = "was unconfirmed" if change.name in unconfirmed else ""
        if change.name in file.outputs:
            old, new = _volts(change.old_volts), _volts(change.new_volts)
            difference = "" if change.volts is None else f"{change.volts:+.3f} V"
            rows.append([change.name, change.label or "", old, new, difference, _text(change.new), remark])
        else:
            rows.append([change.name, "", _text(change.old), _text(change.new), "", "", remark])
    return titled(["channel", "label", "old", "new", "difference", "code", ""], rows, right=[2, 3, 4, 5])


def changes_json(
    changes: Sequence[el_gamma.Difference], file: el_gamma.BoardFile, unconfirmed: Container[str] = ()
) -> list[dict[str, Any]]:
    entries = [_entry(change, file) for change in changes]
    for entry in entries:
        if entry["name"] in unconfirmed:
            entry["was_unconfirmed"] = True
    return entries


def _entry(change: el_gamma.Difference, file: el_gamma.BoardFile) -> dict[str, Any]:
    if change.name not in file.outputs:
        return {"name": change.name, "old": change.old, "new": change.new}
    return {
        "name": change.name,
        "label": change.label,
        "old_volts": change.old_volts,
        "new_volts": change.new_volts,
        "difference_volts": change.volts,
        "old_code": change.old,
        "new_code": change.new,
    }


def _volts(volts: float | None) -> str:
    return "-" if volts is None else f"{volts:.3f} V"


def _text(value: object) -> str:
    return "-" if value is None else str(value)
