"""What a page needs to know of the board file. It does not change while the server runs."""

from typing import Any

import el_gamma


def layout_of(file: el_gamma.BoardFile, board: el_gamma.Board) -> dict[str, Any]:
    return {
        "file": file.path.name if file.path else "",
        "url": file.url,
        "simulated": board.transport.simulated,
        "chips": [{"name": name, "part": chip.part} for name, chip in file.chips.items()],
        "channels": [_channel(file, output) for output in file.outputs.values()],
        "settings": [{"name": name, "choices": _choices(file, name)} for name in board.settings],
        "panel": _panel(file),
        "lines": _lines(file),
    }


def _channel(file: el_gamma.BoardFile, output: el_gamma.Output) -> dict[str, Any]:
    fields = ("name", "chip", "pin", "label", "zero_volts", "step_volts", "low_code", "high_code")
    short_name = output.name if _pin_is_shared(file, output) else output.pin
    return {field: getattr(output, field) for field in fields} | {"title": output.label or short_name}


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
