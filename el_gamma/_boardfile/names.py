"""From the names and values that users give to checked codes and settings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, cast

from .._base.advice import how_to
from .._base.errors import RefusedError, suggest
from .._base.output import Output
from .._base.plan import Level
from .._base.table import ChoiceError, Table
from .._base.values import Code, RegisterValue, Value, Values, parse_value
from ..chips._spec import ChipSpec
from .rounding import is_descending, rounded_in_order

_START_OF_A_PIN_NAME = re.compile(r"\bv?out[ _]?")  # VOUT_A and "out a" both mean OUTA
_COULD_BE_A_LABEL = re.compile(r"[^\W\d][^=.,;\"]{1,30}")


class Request(NamedTuple):
    """Checked values, by full name."""

    codes: dict[str, int]
    settings: dict[str, RegisterValue]


class ChipSetting(NamedTuple):
    """One setting of one chip. `pin` is the host's pin that carries it, or None if a word does."""

    name: str
    chip: ChipSpec
    short_name: str
    pin: str | None
    levels: Mapping[RegisterValue, Level]

    @property
    def startup(self) -> RegisterValue:
        return self.chip.startup_settings[self.short_name]

    def parse(self, value: object) -> RegisterValue:
        return self.chip.driver.settings[self.short_name].parse(value)


class Names:
    """A channel is `chip.A`, `A`, `OUTA` or a label, in any case. Settings are named the same way."""

    def __init__(self, chips: Iterable[ChipSpec]) -> None:
        self.outputs: dict[str, Output] = {}
        self.settings: dict[str, ChipSetting] = {}
        self._meanings: dict[str, dict[str, None]] = {}  # the full names of each spelling, in order
        self._unreachable: dict[str, tuple[ChipSpec, str]] = {}  # by spelling: the settings whose pin is not wired
        self._outputs_as_spelt: dict[str, Output] = {}  # spellings met before, which skip the look-up
        self._uneven_line: Sequence[Output] = ()
        for chip in chips:
            self._add_channels(chip)
            self._add_settings(chip)
        self.settings_that_share_a_pin = self._find_shared_pins()

    def _add_channels(self, chip: ChipSpec) -> None:
        for channel, output in chip.outputs.items():
            self.outputs[output.name] = output
            self._add_spelling(chip, channel, output.name)
            self._add_spelling(chip, chip.driver.pin_names.get(channel, channel), output.name)
        for label, channel in chip.labels.items():
            self._add_spelling(chip, label, chip.full_name(channel))

    def _add_settings(self, chip: ChipSpec) -> None:
        for short_name, setting in chip.driver.settings.items():
            name = chip.full_name(short_name)
            if short_name in chip.startup_settings:
                pin = chip.pins[setting.pin] if setting.pin else None
                self.settings[name] = ChipSetting(name, chip, short_name, pin, setting.levels)
                self._add_spelling(chip, short_name, name)
            else:
                self._unreachable[short_name] = self._unreachable[name.casefold()] = (chip, short_name)

    def _find_shared_pins(self) -> list[list[str]]:
        by_pin: dict[str, list[ChipSetting]] = {}
        for setting in self.settings.values():
            if setting.pin:
                by_pin.setdefault(setting.pin, []).append(setting)
        for first, *others in by_pin.values():
            for other in others:
                if other.short_name == first.short_name and other.startup != first.startup:
                    problem = f"{first.name} is on the same pin, {first.pin}"
                    raise other.chip.keys.error(other.short_name, problem, "give both the same value")
        return [[setting.name for setting in sharers] for sharers in by_pin.values() if len(sharers) > 1]

    def _add_spelling(self, chip: ChipSpec, short_name: str, full_name: str) -> None:
        for spelling in (short_name, chip.full_name(short_name)):
            self._meanings.setdefault(spelling.casefold(), {})[full_name] = None

    def spellings(self) -> Iterable[str]:
        """Every name of a channel or a setting, in lower case."""
        return self._meanings

    def meanings(self, name: object) -> list[str]:
        """The full names that a name could stand for."""
        folded = str(name).strip().casefold()
        for spelling in (folded, _START_OF_A_PIN_NAME.sub("out", folded), "".join(folded.split())):
            if spelling in self._meanings:
                return list(self._meanings[spelling])
        return []

    def full(self, name: object) -> str:
        """The one full name that a name stands for, or RefusedError."""
        meanings = self.meanings(name)
        if not meanings:
            raise self._unknown(name)
        if len(meanings) > 1:
            raise RefusedError(f"{name} is ambiguous", fix=f"write {' or '.join(meanings[:4])}")
        return meanings[0]

    def _unknown(self, name: object) -> RefusedError:
        folded = str(name).strip().casefold()
        if folded in self._unreachable:
            chip, setting = self._unreachable[folded]
            return RefusedError(f"{chip.full_name(setting)} needs a control pin", fix=chip.how_to_reach(setting))
        known = [*self.outputs, *self.settings]
        if "." not in folded:
            labels = [output.label for output in self.outputs.values() if output.label]
            known = [full_name.partition(".")[2] for full_name in known] + labels
        advice = suggest(folded, known)
        if self.outputs and advice.startswith("the choices") and _COULD_BE_A_LABEL.fullmatch(folded):
            output = next(iter(self.outputs.values()))
            label = "".join(str(name).split())
            advice = (
                f"if it is your own name for a channel, say which under [chips.{output.chip}] in the board file, "
                f'as in labels = {{ "{label}" = "X" }} for channel X; if not, remove it'
            )
        return RefusedError(f"there is no channel or setting {name!r}", fix=advice)

    def output(self, name: object) -> Output:
        full_name = self.full(name)
        if full_name not in self.outputs:
            raise RefusedError(f"{full_name} is a setting, not a channel")
        return self.outputs[full_name]

    def request(self, values: Values, *, codes: bool = False) -> Request:
        """Check every name, range and limit. With `codes`, a bare number is a code."""
        if self._uneven_line:
            values = values if isinstance(values, Table) else list(pairs_of(values))
            return self._rounded_in_order(self._request(values, codes), values, codes)
        if type(values) is dict and not codes and (request := self._request_in_plain_volts(values)):
            return request
        return self._request(values, codes)

    def keep_in_order(self, line: Sequence[Output]) -> None:
        """From now on, volts that are in this order get codes that are too."""
        if len({(output.zero_volts, output.step_volts) for output in line}) > 1:  # on one scale they always do
            self._uneven_line = line

    def _rounded_in_order(self, request: Request, values: Values, codes: bool) -> Request:
        rounded = {name: self.outputs[name].volts(code) for name, code in request.codes.items()}
        if is_descending(self._uneven_line, rounded):
            return request
        amounts = {self.full(name): value for name, value in pairs_of(values)}
        parsed = {name: parse_value(amounts[name], codes=codes) for name in request.codes}
        volts = {name: amount for name, amount in parsed.items() if not isinstance(amount, Code)}
        if is_descending(self._uneven_line, rounded | volts):
            with suppress(RefusedError):  # the planner refuses what is still out of order, in better words
                request.codes.update(rounded_in_order(self._uneven_line, volts, request.codes, fixed=request.codes))
        return request

    def _request(self, values: Values, codes: bool) -> Request:
        request = Request({}, {})
        if isinstance(values, Table):
            for name, value in values.items():
                try:
                    self._add(request, name, value, codes, values.stated_volts(name))
                except RefusedError as error:
                    raise _placed(error, values.place(name)) from error
        else:
            for name, value in pairs_of(values):
                self._add(request, name, value, codes)
        for sharers in self.settings_that_share_a_pin:
            _give_to_all(request, sharers)
        return request

    def _request_in_plain_volts(self, values: Mapping[str, Value]) -> Request | None:
        """The quick way for a script's loop: floats inside the limits, under names met before. Otherwise None."""
        known = self._outputs_as_spelt
        codes = {}
        for name, volts in values.items():
            if type(volts) is not float or name not in known:
                return None
            output = known[name]
            position = (volts - output.zero_volts) / output.step_volts
            if not output.low_code <= position <= output.high_code:
                return None
            codes[output.name] = int(position + 0.5)
        return Request(codes, {}) if len(codes) == len(values) else None

    def _add(self, request: Request, name: str, value: object, codes: bool, stated_volts: float | None = None) -> None:
        full_name = self.full(name)
        if full_name in request.codes or full_name in request.settings:
            spelling = "" if name == full_name else f" (as {name})"
            raise RefusedError(f"{full_name} is given twice{spelling}", fix="keep one value")
        try:
            if full_name in self.settings:
                request.settings[full_name] = self.settings[full_name].parse(value)
            else:
                output = self._outputs_as_spelt[name] = self.outputs[full_name]
                request.codes[full_name] = _checked_code(output, value, codes, stated_volts)
        except RefusedError as error:
            raise _placed(error, full_name) from error


def _placed(error: RefusedError, place: str) -> RefusedError:
    """The same refusal, with its place in front."""
    problem = f"{place}: {error.problem}"
    if isinstance(error, ChoiceError):
        return ChoiceError(problem, fix=error.fix, option=error.option, choices=error.choices)
    return RefusedError(problem, fix=error.fix)


def _give_to_all(request: Request, sharers: list[str]) -> None:
    """Settings on one pin change together."""
    given = {request.settings[name]: name for name in sharers if name in request.settings}
    if len(given) > 1:
        raise RefusedError(f"{' and '.join(given.values())} are on one pin, and cannot differ", fix="give one of them")
    for value in given:
        request.settings.update(dict.fromkeys(sharers, value))


def pairs_of(values: Values) -> Iterable[tuple[str, Value]]:
    if hasattr(values, "items"):  # a Mapping, or a pandas Series
        return cast(Mapping[str, Value], values).items()
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise RefusedError(f"expected values by channel, such as read_table() returns, but found {values!r}")
    return values


def _checked_code(output: Output, value: object, codes: bool, stated_volts: float | None) -> int:
    code = output.code(value, codes=codes)
    if stated_volts is not None and output.code(stated_volts) != code:
        raise ChoiceError(
            f"code {code} is {output.volts(code):.4f} V on this board, which disagrees with "
            f"the {stated_volts:g} V beside it, so the table was probably made for other references or scales",
            fix=how_to("keep"),
            option="keep",
            choices=("volts", "codes"),
        )
    return code
