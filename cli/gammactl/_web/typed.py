"""What is typed in a field: a value (6.2, 6,2, 6200mV, =-1.5) or a step (+0.01, -10mV, +=10mV)."""

import re

import el_gamma

from .questions import QuestionError, stamp

_SIGNED = re.compile(r"(?P<sign>[+-]?=|[+-](?!\s*[+-])|)\s*(?P<amount>.*)", re.DOTALL)
_THOUSANDS = re.compile(r"[1-9],\d{3}\s*mv", re.IGNORECASE)
_MAX_PLAIN_STEP_VOLTS = 0.1


def read_typed(board: el_gamma.Board, name: str, typed: str, codes: bool) -> str | el_gamma.Code:
    """A value for `BoardFile.resolve`."""
    if _THOUSANDS.search(typed):
        raise el_gamma.RefusedError(f"the comma in {typed} could be a decimal point or not", fix="leave it out")
    text = re.sub(r"(?<!\w)(\d*),(\d)", r"\1.\2", typed.strip()).replace("−", "-")
    if board.file.full_name(name) not in board.file.outputs:
        return text
    channel = board[name]
    parts = _SIGNED.fullmatch(text)
    assert parts is not None
    sign, amount = parts["sign"], parts["amount"]
    if sign in ("", "="):
        return amount
    if sign == "-" and not codes and _is_a_negative_voltage(board, channel, amount):
        return f"-{amount}"
    steps = channel.output.codes_in(amount, codes=codes)
    return require_written(channel) + (steps if sign.startswith("+") else -steps)


def require_written(channel: el_gamma.Channel) -> el_gamma.Code:
    """Its code. A move from any other value would have an unknown size."""
    if channel.code is None or channel.status != "written":
        fix = "type one first" if channel.code is None else "type one, or press Restore, first"
        raise el_gamma.RefusedError(f"{channel.name} is {channel.status}, so there is no value to step from", fix=fix)
    return channel.code


def _is_a_negative_voltage(board: el_gamma.Board, channel: el_gamma.Channel, amount: str) -> bool:
    """At -1.5 V, "-1.45" is a value and "-10mV" is a step, since each moves it less. For "-0.6" the user must say."""
    output = channel.output
    if output.volts_range()[0] >= 0 or amount.lower().startswith("0x"):
        return False
    if channel.volts is None:
        return True
    volts = output.codes_in(amount) * output.step_volts
    if abs(-volts - channel.volts) <= volts:
        return True
    if volts <= _MAX_PLAIN_STEP_VOLTS + abs(output.step_volts) / 2:
        return False
    readings = {f"Set {-volts:.3f} V": f"=-{amount}", f"Step to {channel.volts - volts:.3f} V": f"-={amount}"}
    raise QuestionError(
        f"{output.label or channel.name} is at {channel.volts:.3f} V. Is -{amount} its new value, or a step down?",
        {label: {"values": {channel.name: text}, "agreed": stamp(board)} for label, text in readings.items()},
    )
