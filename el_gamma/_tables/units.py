"""The unit that a title states."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum
from functools import lru_cache

from .._base.errors import RefusedError
from .vocabulary import DECIMAL, HEX


class Unit(Enum):
    """What a column's bare numbers are. The values are for messages."""

    VOLTS = "volts"
    MILLIVOLTS = "millivolts"
    CODE = "codes"
    HEX = "hexadecimal codes"
    PERCENT = "per cent"
    OTHER = "another unit"  # such as mA, which no table uses
    UNCLEAR = "unclear"  # the title allows two


TABLE_UNITS = {"V": Unit.VOLTS, "mV": Unit.MILLIVOLTS, "code": Unit.CODE, "hex": Unit.HEX}
LEVEL_UNITS = {"grey": Unit.CODE, "%": Unit.PERCENT, **TABLE_UNITS, "Vpp": Unit.VOLTS, "mVpp": Unit.MILLIVOLTS}

_MILLIVOLTS = r"((?<![a-z])|(?<=voltage))mv(olts?|rms|pp|dc)?(?![a-z0-9])|mill?ivolts?|мв\b|毫伏|ミリボルト"
_CODE = r"(?<![a-z])((dac)?codes?|c[oó]digos?|codice|kode?|lsbs?)(?!\.?[a-z])|коды?|コード|代[码碼]|[码碼]值|코드"
# These words mean volts, unless more is said.
_VOLTAGE = r"volt\w*|spannung|spanning|tensi[oó]ne?|tensão|напряжение|电压|電壓|電圧|전압"
_SYMBOL = r"(?<![a-z])v\b"  # may be the unit, or part of a name such as V+
_VOLTS = r"[(\[](v|volts?|в|伏特?)[)\]]|\bin (v|volts)\b"
_OTHER = r"[(\[]([μuk]v|[μum]a|°[cf]|k?ohms?|k?ω|ms|cd/m2)[)\]]| [(\[]s(ec)?[)\]]|(?<![a-z])[μuk]v\b"
_ANY = "|".join((_MILLIVOLTS, HEX, _CODE, _VOLTAGE, _VOLTS, _SYMBOL))
_PLAIN_UNITS = {Unit.VOLTS: _VOLTS, Unit.MILLIVOLTS: _MILLIVOLTS, Unit.HEX: HEX, Unit.CODE: _CODE}
_VAGUE_UNITS = {Unit.OTHER: _OTHER, Unit.PERCENT: "%|^ire$", Unit.VOLTS: f"{_VOLTAGE}|{_SYMBOL}"}

_NUMBER = r"(?<![\w.,])\d+([.,]\d+)?"
_MEASURE = r"(m?v|(milli)?volts?|lsbs?|codes?|%)(?![a-z])"
_BEFORE_AN_AMOUNT = r"[±@=<>~≈]|\+/?-|\bat|\b(tol(erance)?|accuracy|resolution)[.:]?|(?<=[(\[])|\d ?(-|\.\.|to)"
# An amount, such as ±5 mV, says something about the values and is not their unit.
_SURE_AMOUNT = re.compile(
    rf"({_BEFORE_AN_AMOUNT}) ?\d+([.,]\d+)? ?{_MEASURE}( ?(/|per ) ?\w+)?"
    rf"|{_NUMBER} ?{_MEASURE} ?((/|per ) ?\w+|steps?)|{_NUMBER}{_MEASURE}"
)
_POSSIBLE_AMOUNT = re.compile(rf"{_NUMBER} {_MEASURE}")  # but "panel 2 mV" is in millivolts
_SCALED = re.compile(r"[(\[]([x×*] ?[\d.]+ ?m?v|0[.,]0*1 ?v|10+ ?mv)[)\]]|\bm?v ?[x×*/] ?10+\b")
_PERHAPS_HEX = re.compile(r"(code|data|value|dac|reg\w*) ?[(\[][h$][)\]]")  # or H for high
_ORIGIN = re.compile(rf"\b(from|for|per|at|by|aus) (the |dac )*({_CODE}|{_VOLTAGE})")  # as in "voltage from code"
_OTHER_BASE = re.compile(r"\b(bin|binary|base[ -]?[28]|oct|octal|0b|0x[0-9a-f]+)\b|二[进進]|(?<!\d)2進")
_EITHER = re.compile(r"\b(or|oder|ou)\b|或")
_FILLER = r"all|values?|units?|are|is|in|as|gamma|outputs?|dac|table|positive|negative|taps?|channels?|werte|单位"
_ONLY_A_UNIT = re.compile(rf"{_ANY}|\b({_FILLER})\b|[\W_]")
_ENDS_IN_MILLIVOLTS = re.compile(rf"[(\[]({_MILLIVOLTS})[)\]]$")
PEAK_TO_PEAK = re.compile(r"v[ _(]*p[ -]?p\b|\bp(ea)?k?[ -](to[ -])?p(ea)?k?\b|pkpk|峰峰|\bupp\b", re.IGNORECASE)

_SUPPLY = r"(a?v(dda?|cc|ref|s|com|cent(re|er))|ref[hl]?|supply|cent(re|er)|full[ -]?scale)\b"
_RATIO = (
    rf"\b(ratio|fraction|share|factor|gain|normali[sz]ed|verhältnis)s?\b|比[例率]|\bv/v\b|([/×*]|\b(x|of)) ?{_SUPPLY}"
)
_DIFFERENCE = re.compile(
    r"\b(relative|offset|err(or)?|delta|diff(erence)?|deviation|drift|shift|change|swing|residual|tolerance|dv"
    rf"|correction|abweichung|fehler|differenz)s?\b|[δ∆]|误差|誤差|偏差|差值|压差|\w ?[-−] ?(vcom|target)\b"
    rf"|\b(from|above|below|minus|vs\.?|rel\.?( to)?|w\.?r\.?t\.?) ({_SUPPLY}|target)"
)
# These name a difference only when they stand alone: "low noise" may be a table's name.
_DIFFERENCE_ALONE = re.compile(
    r"(tol|adjust(ment)?|drop|margin|headroom|ripple|noise|std?\.? ?dev|step[ -]?size|increment|spacing)\.?"
)
_ABSOLUTE = re.compile(r"\b(with(out)?|after|before|no|plus|incl\w*|corrected|compensated|gnd|ground)\b|\w ?\+ ?\w|<")
RELATIVE_CAPTION = re.compile(rf"(relative to|(offset|difference)s? from|(fraction|ratio|share)s? of) {_SUPPLY}", re.I)


def chosen_unit(name: str | None, known: Mapping[str, Unit] = TABLE_UNITS) -> Unit | None:
    """The unit that the user gave as an option."""
    spellings = {text.casefold(): unit for spelling, unit in known.items() for text in (spelling, unit.value)}
    if name is not None and str(name).casefold() not in spellings:
        raise RefusedError(f"{name!r} is not a unit here", fix=f"the choices are {', '.join(known)}")
    return spellings.get(str(name).casefold())


def is_relative(title: str) -> bool:
    """Whether it names a ratio or a difference. "Volts after offset" and "AVDD x ratio (V)" do not."""
    text = _SURE_AMOUNT.sub(" ", title.casefold().replace("_", " "))
    is_ratio = re.search(_RATIO, text) and not re.search(f"{_VOLTS}|{_MILLIVOLTS}|{_CODE}", text)
    is_named = (is_ratio or _DIFFERENCE.search(text)) and not _ABSOLUTE.search(title.casefold())
    subject = without_unit(title.replace("_", " "))
    is_a_step = subject == "step" and stated_unit(title) in (Unit.VOLTS, Unit.MILLIVOLTS)  # a DAC's step is a code
    return bool(is_named or is_a_step or PEAK_TO_PEAK.search(text) or _DIFFERENCE_ALONE.fullmatch(subject))


def unit_of(titles: Sequence[str]) -> Unit | None:
    """The unit of a column, whose titles are given from the top down. None if they state none."""
    unit = stated_unit(" ".join(titles))
    if len(titles) > 1 and is_only_a_unit(titles[-1]):
        lowest = stated_unit(titles[-1])
        is_refined = (lowest, unit) == (Unit.CODE, Unit.HEX) or re.fullmatch(_VOLTAGE, titles[-1].casefold())
        if unit is Unit.UNCLEAR or not is_refined:
            return lowest
    return unit


@lru_cache(maxsize=256)
def stated_unit(title: str) -> Unit | None:
    """The unit that one title states."""
    text = title.casefold()
    if _SCALED.search(text) or _PERHAPS_HEX.search(text):
        return Unit.UNCLEAR
    text = _SURE_AMOUNT.sub(" ", text)
    if re.search(_ANY, without_origin := _ORIGIN.sub(" ", text)):
        text = without_origin
    unit, plainer = _unit_in(text), _unit_in(_POSSIBLE_AMOUNT.sub(" ", text))
    return Unit.UNCLEAR if plainer is Unit.VOLTS and unit is not Unit.VOLTS else plainer or unit


def _unit_in(text: str) -> Unit | None:
    units = [unit for unit, pattern in _PLAIN_UNITS.items() if re.search(pattern, text)]
    if not units:
        return next((unit for unit, pattern in _VAGUE_UNITS.items() if re.search(pattern, text)), None)
    is_clear = units in ([units[0]], [Unit.HEX, Unit.CODE]) and not _is_contradicted(units[0], text)
    return units[0] if is_clear else Unit.UNCLEAR


def _is_contradicted(unit: Unit, text: str) -> bool:
    if unit is not Unit.VOLTS and _EITHER.search(text) and re.search(_VAGUE_UNITS[Unit.VOLTS], text):
        return True
    if unit is Unit.CODE:  # a "voltage code" is a code, but a "code voltage" or "volts/code" may not be
        is_unclear_voltage = re.search(f"({_CODE}).*({_VOLTAGE})|({_VOLTAGE}) ?/", text)
        return bool(is_unclear_voltage or (_OTHER_BASE.search(text) and not DECIMAL.search(text)))
    return unit is Unit.HEX and DECIMAL.search(text) is not None


@lru_cache(maxsize=256)
def is_only_a_unit(text: str) -> bool:
    """Whether it states a unit and nothing else of substance, like "(mV)" or "all values are DAC codes"."""
    return stated_unit(text) is not None and not _ONLY_A_UNIT.sub("", text.casefold())


def caption_unit(text: str) -> Unit | None:
    """The unit that a line above a table gives to it. Such a line may speak of anything, so it must be explicit."""
    return stated_unit(text) if is_only_a_unit(text) or _ENDS_IN_MILLIVOLTS.search(text.casefold()) else None


def named_unit(text: str) -> Unit | None:
    """The unit that a cell such as "mV" or "(codes)" names, with no other word."""
    word = text.casefold().strip("()[]")
    return stated_unit(word) if re.fullmatch(rf"v|volts?|{_MILLIVOLTS}|{_CODE}|{HEX}", word) else None


def could_mean_volts(title: str) -> bool:
    """Whether a title of mV or codes may only be mentioning them, as "Volts, to the nearest code" does."""
    text = "" if is_only_a_unit(title) else _SURE_AMOUNT.sub(" ", title.casefold())
    return re.search(rf"{_MILLIVOLTS}|({_VOLTAGE}|{_SYMBOL}|\bvout\b).*({_CODE})", text) is not None


def without_unit(title: str) -> str:
    """What is left of a title, in lower case: "upper" of "Upper (mV)"."""
    words = re.sub(rf"[(\[][^()\[\]]*[)\]]|(?<![\w-])({_ANY})(?![\w-])", " ", title.casefold()).split()
    return " ".join(words).strip(" ,/:")
