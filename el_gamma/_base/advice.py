"""The actions that many messages recommend, each worded for a script, the prompt and the page."""

from typing import Literal

from .errors import by_interface

Action = Literal["power up", "power up --restore", "power down", "power down by file", "restore", "jump", "keep"]

_WORDINGS: dict[Action, tuple[str, str, str]] = {
    "power up": ("call power_up()", "run `gammactl power up`", "press Power up"),
    "power up --restore": (
        "call power_up(restore=True)",
        "run `gammactl power up --restore`",
        "press Power up and restore",
    ),
    "power down": ("call power_down()", "run `gammactl power down`", "press Power down"),
    "power down by file": (
        "run `gammactl power down`, or close the board and call el_gamma.power_down(path)",
        "run `gammactl power down`",
        "press Power down",
    ),
    "restore": ("call restore()", "run `gammactl restore`", "press Restore"),
    "jump": ("pass jump=True", "add --jump", "confirm the jump"),
    "keep": (
        'pass keep="volts" for the same voltages, or else keep="codes"',
        "add --keep volts for the same voltages, or else --keep codes",
        "choose whether to keep the volts or the codes",
    ),
}


def how_to(action: Action) -> str:
    """An instruction, such as "call restore()"."""
    script, prompt, page = _WORDINGS[action]
    return by_interface(script=script, prompt=prompt, page=page)
