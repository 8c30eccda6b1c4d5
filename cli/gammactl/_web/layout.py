"""What a page needs to know of the board file."""

from typing import Any

import el_gamma

from .questions import MAX_UNASKED_VOLTS


def layout_of(board: el_gamma.Board, number: int) -> dict[str, Any]:
    """`number` tells this board file from the one before an edit."""
    file = board.file
    return {
        "number": number,
        "file": file.path.name if file.path else "",
        "url": file.url,
        "simulated": board.transport.simulated,
        "chips": [{"name": name, "part": chip.part} for name, chip in file.chips.items()],
        "channels": [_channel(board, output) for output in file.outputs.values()],
        "settings": [{"name": name, "choices": _choices(file, name)} for name in board.settings],
        "panel": _panel(file),
        "lines": _lines(file),
        "descending": [output.name for output in file.descending],
        "max_unasked_volts": MAX_UNASKED_VOLTS,
        "uses": {
            "power": _has_a_power_sequence(board),
            "supplies": bool(board.transport.wiring.supplies),
            "reset": any("reset" in chip.pins for chip in file.chips.values()),
            "read": any(chip.readable for chip in file.chips.values()),
            "store": any(chip.store_cycles for chip in file.chips.values()),
        },
    }


def _has_a_power_sequence(board: el_gamma.Board) -> bool:
    """Whether Power up or Power down would switch a pin, send a table, or ground an AD8385's outputs."""
    file, wiring = board.file, board.transport.wiring
    has_pins = wiring.supplies or wiring.pins or any(chip.pins for chip in file.chips.values())
    return bool(has_pins or file.startup or any(isinstance(chip, el_gamma.AD8385) for chip in file.chips.values()))


def _channel(board: el_gamma.Board, output: el_gamma.Output) -> dict[str, Any]:
    fields = ("name", "chip", "pin", "label", "zero_volts", "step_volts", "low_code", "high_code")
    short_name = output.name if _pin_is_shared(board.file, output) else output.pin
    selects = {chip.name: chip.select for chip in board.transport.wiring.chips}
    return {field: getattr(output, field) for field in fields} | {
        "title": output.label or short_name,
        "is_vcom": "VCOM" in (output.label or output.pin).upper(),
        "chain": [name for name, select in selects.items() if select == selects[output.chip]],
    }


def _pin_is_shared(file: el_gamma.BoardFile, output: el_gamma.Output) -> bool:
    return any(output.pin in chip.outputs for name, chip in file.chips.items() if name != output.chip)


def _choices(file: el_gamma.BoardFile, setting: str) -> tuple[str, ...]:
    chip, _, short_name = setting.partition(".")
    return file.chips[chip].choices(short_name)


def _panel(file: el_gamma.BoardFile) -> dict[str, Any] | None:
    panel = file.panel
    if panel is None:
        return None
    return {
        "levels": panel.levels,
        "taps": panel.taps,
        "positive": [output.name for output in panel.positive],
        "negative": [output.name for output in panel.negative],
        "centre": panel.centre,
    }


def _lines(file: el_gamma.BoardFile) -> list[list[str]]:
    """For the channels that feed no tap: which are joined by a line. One that is labelled VCOM is on no curve."""
    on_taps = {*file.panel.positive, *file.panel.negative} if file.panel else set()
    lines = []
    for chip in file.chips.values():
        line = [output.name for output in chip.curve if output not in on_taps and output.label != "VCOM"]
        if len(line) > 2:
            lines.append(line)
    return lines
