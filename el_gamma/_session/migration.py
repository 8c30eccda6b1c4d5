"""Older formats of the record, brought to today's."""

from typing import Any


def from_format_1(old: Any) -> dict[str, Any]:
    """Format 1 kept no references. Its codes stay bare numbers until a board file opens them and gives its own."""
    selects = {
        select: {
            "power": entry["power"],
            "supply_marks": {},
            "reset_marks": {},
            "chips": [_chip_from_format_1(chip) for chip in entry["chips"]],
        }
        for select, entry in old["selects"].items()
    }
    return {**old, "format": 2, "pin_marks": {}, "selects": selects, "powered_by": []}


def _chip_from_format_1(old: Any) -> dict[str, Any]:
    # It had one value for both what is held and what is meant.
    return {**old, "meant": old["written"] | old["unconfirmed"], "before_last_write": {}}
