"""From the names and values that users give to checked codes and settings."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._base.errors import RefusedError, suggest
from .._base.output import Output
from .._base.values import Held, Table, Values
from ..chips import Chip


class Request(NamedTuple):
    """Checked values, by full name."""

    codes: dict[str, int]
    settings: dict[str, Held]


class Names:
    """A channel is `chip.A`, `A`, `OUTA` or a label, in any case. Settings are named the same way."""

    def __init__(self, chips: Iterable[Chip]) -> None:
        self.outputs: dict[str, Output] = {}
        self.settings: dict[str, tuple[Chip, str]] = {}
        self._meanings: dict[str, list[str]] = {}
        self._unwired: dict[str, str] = {}
        self._seen: dict[str, Output] = {}  # spellings met before, which skip the look-up
        for chip in chips:
            for pin, output in chip.outputs.items():
                self.outputs[output.name] = output
                self._add(chip, pin, output.name)
                if not pin.startswith("VAO"):
                    self._add(chip, "OUT" + pin.removeprefix("V"), output.name)
            for label, output in chip._labels.items():
                self._add(chip, label, output.name)
            for setting in chip._SETTINGS:
                name = f"{chip.name}.{setting}"
                if setting in chip.startup_settings:
                    self.settings[name] = chip, setting
                    self._add(chip, setting, name)
                else:
                    self._unwired[setting] = self._unwired[name.casefold()] = f"{name} {chip._unwired(setting)}"

    def _add(self, chip: Chip, alias: str, name: str) -> None:
        for spelling in (alias, f"{chip.name}.{alias}"):
            meanings = self._meanings.setdefault(spelling.casefold(), [])
            if name not in meanings:
                meanings.append(name)

    def spellings(self) -> Iterable[str]:
        return self._meanings

    def full(self, name: object) -> str:
        folded = str(name).strip().casefold()
        meanings = self._meanings.get(folded) or self._meanings.get(re.sub(r"\bv?out[ _]?", "out", folded))
        if meanings and len(meanings) > 1:
            raise RefusedError(f"{name} is ambiguous; write {' or '.join(meanings[:4])}")
        if meanings:
            return meanings[0]
        if folded in self._unwired:
            raise RefusedError(self._unwired[folded])
        known = [*self.outputs, *self.settings]
        if "." not in folded:
            known = [full.split(".")[1] for full in known] + [o.label for o in self.outputs.values() if o.label]
        raise RefusedError(f"there is no channel or setting {name!r}; {suggest(folded, known)}")

    def output(self, name: object) -> Output:
        full = self.full(name)
        if full not in self.outputs:
            raise RefusedError(f"{full} is a setting, not a channel")
        return self.outputs[full]

    def request(self, values: Values, *, codes: bool = False) -> Request:
        request = Request({}, {})
        found, seen = request.codes, self._seen
        pairs = values.items() if type(values) is dict or isinstance(values, Mapping) else values
        if isinstance(pairs, str) or not isinstance(pairs, Iterable):
            raise RefusedError(f"expected values by channel, such as read_table() returns; found {values!r}")
        table = values if type(values) is Table else None
        plain = not codes and table is None
        for name, value in pairs:
            # Volts well inside a known channel's limits need none of the slower checks.
            if plain and type(value) is float and (output := seen.get(name)):
                position = (value - output.zero_volts) / output.step_volts
                if output.low_code <= position <= output.high_code and output.name not in found:
                    found[output.name] = int(position + 0.5)
                    continue
            try:
                self._take(request, name, value, codes, table._stated_volts.get(name) if table else None)
            except RefusedError as error:
                if table is None:
                    raise
                raise RefusedError(f"{table._places[name]}: {error}") from error
        return request

    def _take(self, request: Request, name: str, value: object, codes: bool, stated_volts: float | None) -> None:
        full = self.full(name)
        if full in request.codes or full in request.settings:
            raise RefusedError(f"{full} is given twice{f' (as {name})' * (name != full)}; keep one value")
        try:
            if full in self.settings:
                chip, setting = self.settings[full]
                request.settings[full] = chip._SETTINGS[setting].parse(value)
                return
            output = self._seen[name] = self.outputs[full]
            code = request.codes[full] = output.code(value, codes=codes)
            if stated_volts is not None and output.code(stated_volts) != code:
                raise RefusedError(
                    f"code {code} is {output.volts(code):.4f} V on this board, which disagrees with "
                    f"{stated_volts:g} V; correct one, or choose with --column"
                )
        except RefusedError as error:
            raise RefusedError(f"{full}: {error}") from error
