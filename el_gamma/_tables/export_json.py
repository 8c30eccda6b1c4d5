"""The JSON table: values with the parts, references and scales that give them their meaning."""

import json
import re
from datetime import datetime
from typing import Any

from .. import __version__
from .._base.advice import how_to
from .._base.errors import RefusedError
from .._base.files import decode
from .._base.keys import Keys
from .._base.table import Row, Table
from .._base.values import Code
from .._boardfile.board_file import BoardFile, description_of
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import Keep, StaleCode, code_from, why_stale

FORMAT = 1
KIND = "el-gamma table"
JSON_START = f'{{\n  "kind": "{KIND}"'
HEADER_START = "/* Power sequences for firmware, exported by el-gamma"

# A damaged export must be refused here, and not read elsewhere as loose numbers, without its references.
_LOOKS_EXPORTED = re.compile(rf'"kind"\s*:\s*"{KIND}"|"references"\s*:\s*\{{')
_KEYS = ("kind", "format", "version", "date", "chips", "channels", "settings")
_CHANNEL_KEYS = ("code", "volts", "label", "gain", "offset")


def format_json(board: Description, values: Request) -> str:
    chips = {
        chip.name: {"part": chip.part, "references": {key: chip.driver.volts[key] for key in chip.driver.references}}
        for chip in board.chips.values()
    }
    channels: dict[str, dict[str, object]] = {}
    for name, code in values.codes.items():
        output = board.outputs[name]
        basis = board.chip_of[name].basis[output.pin]
        channels[name] = {"code": code, "volts": round(output.volts(code), 6)}
        channels[name] |= {"gain": basis["gain"], "offset": basis["offset"]}
        if output.label:
            channels[name]["label"] = output.label
    date = datetime.now().astimezone().isoformat(timespec="seconds")
    table = dict(zip(_KEYS, (KIND, FORMAT, __version__, date, chips, channels, values.settings), strict=True))
    return _on_lines(table, depth=2) + "\n"


def _on_lines(value: object, depth: int, indent: str = "") -> str:
    """JSON with a line for each channel, so that two exports can be compared by eye."""
    if not (depth and value and isinstance(value, dict)):
        return json.dumps(value)
    inner = indent + "  "
    lines = [f"{inner}{json.dumps(key)}: {_on_lines(item, depth - 1, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def read_export(data: bytes, source: str, board: BoardFile | None, keep: Keep) -> Table | None:
    """The table in an exported JSON file, or None if this is some other kind of file.

    Only the content can tell, since releases saved CSV under any name.
    """
    letters = data.replace(b"\0", b"").decode("ascii", "ignore")  # in whichever encoding a shell saved it
    if letters.startswith(HEADER_START):
        raise RefusedError(f"{source} is a header for firmware, not a table", fix="export the values as .json too")
    if not _LOOKS_EXPORTED.search(letters):
        return None
    text = decode(data, source)
    try:
        table = json.loads(text, object_pairs_hook=_without_repeats)
        found = Keys(table).integer("format", low=1)  # before the other keys, since a newer format has new ones
        if found > FORMAT:
            raise RefusedError(f"it has format {found}, and this version reads format {FORMAT}", fix="upgrade el-gamma")
        return _table(Keys(table, allowed=_KEYS), source, description_of(board) if board else None, keep)
    except RefusedError as error:
        raise RefusedError(f"{source}: {error.problem}", fix=error.fix) from error
    except (ValueError, RecursionError) as error:
        raise RefusedError(f"{source} is not valid JSON: {error}", fix="mend it, or export it again") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise RefusedError(f"{key} is given twice", fix="keep one value")
        found[key] = value
    return found


def _table(keys: Keys, source: str, board: Description | None, keep: Keep) -> Table:
    keys.text("kind", choices=[KIND])
    channels, settings = keys.table("channels"), keys.table("settings")
    rows = []
    for name in channels:
        channel = channels.table(name, _CHANNEL_KEYS)
        chip = keys.table("chips").table(name.partition(".")[0], ("part", "references"))
        volts = channel.number("volts")
        if "code" not in channel or (keep == "volts" and not board):
            rows.append(Row(name, volts, source))
        elif board:
            rows.append(Row(name, _value_on(board, board.names.output(name).name, chip, channel, keep), source))
        else:  # the board that gets it will check that the two agree
            rows.append(Row(name, Code(channel.integer("code")), source, None if keep else volts))
    unwired = [name for name in settings if board and _is_default_without_a_pin(board, name, settings.raw[name])]
    rows += [Row(name, settings.get(name), source) for name in settings if name not in unwired]
    if not rows:
        raise RefusedError("it has no channels and no settings", fix="export it again")
    notes = [f"{source}: left out {', '.join(unwired)}: at the default, with no pin on this board"] if unwired else []
    return Table(rows, notes)


def _value_on(board: Description, name: str, chip: Keys, channel: Keys, keep: Keep) -> float | Code:
    """A channel's code, or its volts if they are to be kept where the board differs from the one exported."""
    ours, part = board.chip_of[name], chip.text("part")
    code, volts = channel.integer("code"), channel.number("volts")
    if part != ours.part:
        difference = f"it was exported from the part {part}, and the board file's {ours.name} is the {ours.part}"
    else:
        references = chip.table("references", ours.driver.references)
        basis = {key: references.number(key) for key in ours.driver.references}
        basis |= {"gain": channel.number("gain", 1.0), "offset": channel.number("offset", 0.0)}
        gave, next_up = ours.volts_under(basis, code), ours.volts_under(basis, code + 1)
        if abs(gave - volts) > abs(next_up - gave) / 2:
            problem = f"{name} has code {code}, which is {gave:.4f} V, beside {volts:g} V"
            raise RefusedError(problem, fix='if the volts are right, delete its "code"')
        stored = code_from(board, name, code, basis)
        if not isinstance(stored, StaleCode):
            return Code(code)
        difference = why_stale(board, name, stored)
    if keep is None:
        raise RefusedError(difference, fix=how_to("keep"))
    return volts if keep == "volts" else Code(code)


def _is_default_without_a_pin(board: Description, name: str, value: object) -> bool:
    """The exporting board had a pin for this setting, and this one need not if the setting was not used."""
    chip_name, _, short_name = name.partition(".")
    if name in board.settings or chip_name not in board.chips:
        return False
    setting = board.chips[chip_name].driver.settings.get(short_name)
    return setting is not None and value == setting.default
