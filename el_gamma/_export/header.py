"""A board's power sequences as a C header. header.h.in has the C, and says how a step is laid out."""

import math
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from string import Template
from typing import assert_never

from .. import __version__
from .._base.errors import RefusedError
from .._base.plan import BusChange, Frame, I2CTransfer, PinChange, Plan, Step, Wait
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._planning.power import plan_power_up, plan_shutdown_writes, plan_supplies_off
from .._planning.state import Change, State
from ..chips._spec import ChipSpec

_WAIT_BYTES = 4
_INSIDE_A_COMMENT_MARK_OR_TRIGRAPH = re.compile(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)")


def format_header(board: Description, values: Request, name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise RefusedError(f"{name!r} cannot begin a name in C", fix="use a letter, then letters, digits and _")
    prefix = name.upper()
    up, down = _power_plans(board, values)
    pins = _pin_constants(board, prefix)
    parts = {
        "summary": "\n".join(f" * {_comment_text(line)}".rstrip() for line in _summary(board, values)),
        "pins": _pin_enum(board, pins),
        "power_up": "\n".join(_step_line(step, prefix, pins) for step in up),
        "power_down": "\n".join(_step_line(step, prefix, pins) for step in down),
    }
    # Two different tables under one name must not compile, as they would if the guard hid the second.
    guard = f"{prefix}_H_{zlib.crc32(''.join(parts.values()).encode()):08X}"
    data_size = max(_WAIT_BYTES, *(len(_data(step)) for step in up + down))
    template = Template(Path(__file__).with_name("header.h.in").read_text("utf-8"))
    return template.substitute(parts, name=name, NAME=prefix, guard=guard, data_size=data_size, version=__version__)


def _power_plans(board: Description, values: Request) -> tuple[Plan, Plan]:
    """From cold, since firmware has no record of what the chips hold."""
    state = State()
    up = plan_power_up(board, state, values, first=False)
    for change in up:
        state.commit(change)
    return _steps_to_play(up), _steps_to_play([plan_shutdown_writes(board, state), plan_supplies_off(board)])


def _steps_to_play(changes: Iterable[Change]) -> Plan:
    """An I2C transfer that reads is only a check. The player keeps every barrier, since it stops at a failed write."""
    steps = [step for change in changes for step in change.steps]
    if any(isinstance(step, I2CTransfer) and step.store for step in steps):
        raise RefusedError("a part's power sequence has a store, which firmware would repeat at every boot")
    return [step for step in steps if not (isinstance(step, I2CTransfer) and step.read)]


def _summary(board: Description, values: Request) -> Iterator[str]:
    for chip in board.chips.values():
        yield f"{chip.name}: {chip.part}{_place(chip)}"
        if chip.driver.volts:
            yield "  " + ", ".join(f"{key} = {volts:g} V" for key, volts in chip.driver.volts.items())
        for channel, output in chip.outputs.items():
            code, basis = values.codes.get(output.name), chip.basis[channel]
            line = f"  {channel:<6}" + (" not set" if code is None else f"{output.volts(code):8.3f} V  code {code:4}")
            if (basis["gain"], basis["offset"]) != (1, 0):
                line += f"  after gain {basis['gain']:g} and offset {basis['offset']:g} V"
            yield line + (f'  "{output.label}"' if output.label else "")
        for setting in board.settings_of[chip]:
            yield f"  {setting.short_name} = {values.settings[setting.name]}"
        yield ""
    yield f"Clock the bus at {board.clock_hz} Hz or less, with {board.logic_volts:g} V logic."


def _place(chip: ChipSpec) -> str:
    if chip.driver.bus == "i2c":
        return f" at address 0x{chip.i2c.address:02X}"
    if chip.cs is None:
        return ""
    return f" on select {chip.cs}" + (f", after {chip.after}" if chip.after else "")


def _comment_text(text: str) -> str:
    """A user's label or name, made unable to end a comment or to upset a compiler."""
    printable = "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
    return _INSIDE_A_COMMENT_MARK_OR_TRIGRAPH.sub(" ", printable)


def _pin_constants(board: Description, prefix: str) -> dict[str, str]:
    """Each pin is named for its use, since the product's pins are not the bench's."""
    constants: dict[str, str] = {}
    for pin, use in board.pins.uses.items():
        constant = "_".join([prefix, "PIN", *re.findall("[A-Z0-9]+", use.upper())])
        while constant in constants.values():
            constant += "_" + re.sub("[^A-Z0-9]", "_", pin.upper())
        constants[pin] = constant
    return constants


def _pin_enum(board: Description, pins: Mapping[str, str]) -> str:
    if not pins:
        return ""
    lines = [
        f"    {constant} = {number}, /* {_comment_text(f'{pin}: {board.pins.uses[pin]}')} */\n"
        for number, (pin, constant) in enumerate(pins.items())
    ]
    return f"\n/* The control pins. */\nenum {{\n{''.join(lines)}}};\n"


def _step_line(step: Step, prefix: str, pins: Mapping[str, str]) -> str:
    data = _data(step)
    fields: list[object]
    match step:
        case Frame():
            fields = [f"{prefix}_FRAME", step.select, *divmod(step.length, 256)]
        case I2CTransfer():
            fields = [f"{prefix}_I2C", f"0x{step.address:02X}", *divmod(len(data), 256)]
        case PinChange():
            fields = [f"{prefix}_SET_PIN", pins[step.pin], 0, f"{prefix}_{step.level.upper()}"]
        case BusChange():
            fields = [f"{prefix}_BUS", 0, 0, f"{prefix}_{step.selects.upper()}"]
        case Wait():
            fields = [f"{prefix}_WAIT", 0, 0, len(data)]
        case _:
            assert_never(step)
    line = "    " + " ".join(f"{field}," for field in [*fields, *(f"0x{byte:02X}" for byte in data)])
    return f"{line} /* {int.from_bytes(data)} us */" if isinstance(step, Wait) else line


def _data(step: Step) -> bytes:
    match step:
        case Frame():
            padding = -step.length % 8
            return (step.bits << padding).to_bytes((step.length + padding) // 8)
        case I2CTransfer():
            return step.write
        case Wait():
            return math.ceil(round(step.seconds * 1e6, 3)).to_bytes(_WAIT_BYTES)
    return b""
