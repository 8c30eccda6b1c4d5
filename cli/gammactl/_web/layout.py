"""What a page needs to know of the board file. It does not change while the server runs."""

from contextlib import suppress
from typing import Any

import el_gamma

# The library does not list a setting's choices, so it is asked about these. Any other setting gets a text field.
_SETTING_WORDS = ("on", "off", "internal", "external", "normal", "grounded", "low", "high")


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


def _choices(file: el_gamma.BoardFile, setting: str) -> list[float | str]:
    chip, _, short_name = setting.partition(".")
    choices = []
    for word in _SETTING_WORDS:
        with suppress(el_gamma.RefusedError):
            choices.append(file.resolve({setting: word})[setting])
    choices = list(dict.fromkeys(choices))
    return choices if len(choices) > 1 and file.chips[chip].startup_settings[short_name] in choices else []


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
    """For the channels that feed no tap: which are joined by a line. VCOM is on no curve, nor are two lone DACs."""
    on_taps = {*file.panel.positive, *file.panel.negative} if file.panel else set()
    lines = []
    for chip in file.chips.values():
        outputs = [output for output in chip.outputs.values() if output not in on_taps]
        line = [output.name for output in outputs if "VCOM" not in (output.pin, output.label)]
        if len(line) > 2:
            lines.append(line)
    return lines
