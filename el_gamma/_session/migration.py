"""Older formats of the record, brought to today's."""

from typing import Any

from .history import StoredEntry, stored_entry


def from_format_1(old: Any) -> dict[str, Any]:
    """Format 1 kept no references. Its codes stay bare numbers until a board file opens them and gives its own."""
    selects = {
        select: {
            "power": group["power"],
            "supply_marks": {},
            "reset_marks": {},
            "chips": [_chip_from_format_1(chip) for chip in group["chips"]],
        }
        for select, group in old["selects"].items()
    }
    return {**old, "format": 2, "pin_marks": {}, "selects": selects, "powered_by": []}


def _chip_from_format_1(old: Any) -> dict[str, Any]:
    # It had one value for both what is held and what is intended.
    return {**old, "meant": old["written"] | old["unconfirmed"], "before_last_write": {}}


def from_format_2(old: Any, saved_at: float) -> dict[str, Any]:
    """Its two sets of earlier values become history entries. Its board files become plans when they are read."""
    chains = {select: group["chips"] for select, group in old["selects"].items()}
    history: list[StoredEntry] = []
    for kind, section in (("power down", "before_power_down"), ("upgrade", "meant")):
        if any(chip[section] for chips in chains.values() for chip in chips):
            selects = {select: [_chip_in_entry(chip, section) for chip in chips] for select, chips in chains.items()}
            history.append(stored_entry(len(history) + 1, saved_at, "(from an older record)", kind, selects))
    return {
        **old,
        "format": 3,
        "selects": {
            select: {**group, "chips": [_chip_from_format_2(chip) for chip in group["chips"]]}
            for select, group in old["selects"].items()
        },
        "history": history,
        "power_down_plans": [{"board_file": source} for source in old["powered_by"]],
    }


def _chip_from_format_2(old: Any) -> dict[str, Any]:
    return {"part": old["part"], "written": old["written"], "unconfirmed": old["unconfirmed"], "intent": old["meant"]}


def _chip_in_entry(old: Any, section: str) -> dict[str, Any]:
    values = old[section]
    earlier = old["before_last_write"] if section == "meant" and old["before_last_write"] else values
    before = {name: earlier.get(name) for name in earlier | values if earlier.get(name) != values.get(name)}
    return {"part": old["part"], "values": dict(values), "before": before}
