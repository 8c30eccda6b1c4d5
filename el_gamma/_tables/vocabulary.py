"""The words that titles use, for tables and measurements alike. units.py has most of those for units."""

import re
from collections.abc import Container, Iterable
from functools import partial

from .cells import Cell

_words = partial(re.compile, flags=re.IGNORECASE)


def _whole_title(pattern: str) -> re.Pattern[str]:
    """It may end in a number, or in something in brackets, as "Note 2" and "time (s)" do."""
    return _words(rf"({pattern})[ _]?\d*( ?[(\[%].*)?[.:]?")


CODE_PAGE_WORDS = (
    *("код", "канал", "напряжение", "мв", "电压", "代码", "毫伏", "十六进制", "通道", "亮度", "灰阶", "透过"),
    *("電壓", "代碼", "電圧", "コード", "輝度", "透過", "코드", "전압", "채널"),
)
HEX = r"((?<![a-z.])|(?<=code))hex[a-zé]*|\b0x(?![0-9a-f])|base[ -]?16|(十六|16)[进進진][制數数수]?|шестнадцат\w*"
_CHANNEL = r"ch(an(nel)?)?s?\.?|kanal|canal|canale|kanaal|канал|通道|チャンネル|채널"
_NOTES = r"notes?|comments?|remarks?|description|(test )?(date|status)|(date[ /])?time(stamp)?|备注|備考|bemerkung"
_GREY = r"gr[ae]y([ _-]?(level|scale|code|value))?|gl|ddl|grau(stufe|wert)?|灰阶|灰階|灰度|階調|계조"
_NUMBER = r"#|no\.?|nr\.?|num(ber)?|index|id"
_ROW_NUMBER = rf"{_NUMBER}|n|sample|point|patch|measure|step|row|order|position|unnamed: 0|序号|番号"
_LIGHT = r"\blum|leucht|cd/?m|\bnits?\b|^lv(?![a-z])|transmi|亮度|輝度|휘도|ярко|透过|透過"
_LIGHT_TITLE = r"lum(inance)?|leuchtdichte|lv|(xyz_)?y|nits?|transmi\w+|亮度|輝度|휘도|яркость|透[过過]率"
_DETECTOR = r"photo ?diode|detector|sensor|light level"
_SPECIMENS = r"panel|monitor|display|screen|\bdut\b|\bcell\b|面板"
_TARGET = r"target|goal|ideal|expected|model|fit|soll|目标|目標|ambient|backlight|reference|error|std|sd|sigma"
_POSITIVE, _NEGATIVE = r"\+|p|pos\.?|positive?|正(极性|極性)?", r"-|n|neg\.?|negative?|[负負](极性|極性)?"
_POLARITY = r"((v|gamma|voltage|volts)[ _]?)?\(?({})\)?([ _]?(polarity|side|frame|gamma|tap|voltage|volts?|output))*"

# These must match a whole title. Only they may set a column aside, or prefer it to another.
CHANNEL = _words(_CHANNEL)
NAMES = _words(rf"{_CHANNEL}|output|label|name")  # the last three may also stand over notes or values
CHIP = _words(r"(chip|device|ic|baustein|микросхема|芯片|チップ|칩)( name)?")
UNITS = _words(r"units?|einheit|unité|unidad|单位|單位|単位|단위")
NOTES = _whole_title(_NOTES)
NOT_NAMES = _whole_title(rf"{_NOTES}|pol(arity|arität)?|sign|\+/-|side|grade|class|bin|type|rev(ision)?|极性|極性")
OTHER_LABELS = _whole_title(rf"resistors?|test ?points?|connectors?|ref ?des|designators?|{CHIP.pattern}")
ROW_NUMBER = _words(_ROW_NUMBER)
GREY = _whole_title(rf"(input )?({_GREY})")
COUNTS = _words(rf"{GREY.pattern}|{_ROW_NUMBER}|(\w+ )?pin|tap|(reg(ister)? )?addr(ess)?|(\w+[ _])?({_NUMBER})")
POLARITIES = [_words(_POLARITY.format(sign)) for sign in (_POSITIVE, _NEGATIVE)]
INPUTS = _whole_title(r"(input |dac )?code|input|stimulus|drive|step|rgb")
COLOUR_PARTS = tuple(_words(rf"(rgb[ _])?({word[0]}|{word})") for word in ("red", "green", "blue"))
WHITE = _words(r"w|white|gr[ae]y")
CHROMATICITY = re.compile(r"(XYZ_)?[XZ]( ?[(\[].*)?|[xyuv]'?")
LUMINANCE_ALONE = _whole_title(rf"(measured[ _])?({_LIGHT_TITLE})|.*cd/?m.*")
NOT_SERIES = _whole_title(rf"{_NOTES}|cct|duv|kelvin|(colou?r ?)?temp(erature)?|humidity|delta ?e")
NOT_MEASURED = _whole_title(rf"({_TARGET})([ _]?({_LIGHT_TITLE}|cd/?m2))?|({_LIGHT_TITLE})[ _]({_TARGET})")
SPECIMEN_LABELS = _words(rf"({_SPECIMENS})([ _](id|no\.?|name))?")

# These must match a whole cell.
BEFORE_A_LETTER = _words(r"(rev(ision)?|ver(sion)?|grade|lot|batch|operator|by)[.:]?")  # as in "rev B"
BARE_HEX = _words(r"\d[0-9a-f]{2,3}")
MISSING = _words(r"-?nan|<na>|n/?a|none|null|-+|[–—]")
NAMED_GREY = _words(r"([lwgv]|gl|gr[ae]y|level)[ _]?(?P<level>\d{1,4})")
SPACED_LABEL = re.compile(r"[^\W\d]+ \d{1,3}[+-]?")  # such as GMA 1

# These are searched for within a title.
DECIMAL = _words(r"\bdec(imal)?\b|十[进進]|10進")
HEX_MENTION = _words(HEX)
CODES_MENTION = _words(rf"\bcodes\b|\bdac code|{HEX}")
ABOUT_CHANNELS = _words(rf"\b({_CHANNEL}|outputs?|labels?|names?|taps?|pins?)\b")
LEVELS = _words(r"gr[ae]y|grau|level|ddl|\bu\b|\bv(rms|pp)\b|^(% ?(white|stim\w*)|ire)$|灰阶|灰階|灰度|階調|계조")
DETECTOR = _words(_DETECTOR)
LUMINANCE = re.compile(rf"(?i:{_LIGHT})|^(XYZ_)?Y\b")  # but y is a colour's coordinate
READINGS = _words(rf"{_LIGHT}|{_DETECTOR}|count|intensi|bright|measured|^[tly]\b")
LIGHTNESS = re.compile(r"\bL ?\*|(?i:lightness)")
SPECIMENS = _words(_SPECIMENS)
COLOURS = _words(r"colou?r|primar|\brgb\b|farbe|couleur|色")
PASSES = _words(r"\b(up|down|forward|backward|reverse|rising|falling|run|pass|repeat|sweep|coarse|fine)\b")

_LABEL = re.compile(rf"(?=.{{,40}}$)((?!<?0x)[^\s#]*[^\W\d]\S*\d\S*|{SPACED_LABEL.pattern})")
_MALFORMED_VALUE = _words(
    r"(ca\.? ?|[~≈<>] ?)?[+-]?[\d.,]*\d( ?m?v\b.*| ?(\(.*|[*?^±].*|typ.*|nom.*|max\b.*|min\b.*))?|<?0x[0-9a-f].*"
    r"|\(\d+[.,]\d+\) ?m?v?"
)


def is_label(text: str) -> bool:
    """Whether it has the look of someone's own name for a channel, such as GMA1."""
    return _LABEL.fullmatch(text) is not None


def is_value(cell: Cell) -> bool:
    """Whether it was meant as a value, even if it cannot be read as one, like #REF! or "6.2 V typ"."""
    return cell.numeric or _MALFORMED_VALUE.fullmatch(cell.text) is not None or cell.is_broken


def has_values(cells: dict[int, Cell], positions: Container[int] | None = None) -> bool:
    return any(is_value(cell) for at, cell in cells.items() if positions is None or at in positions)


def are_polarities(cells: Iterable[Cell]) -> bool:
    """P and N may be channels, but a column with nothing else more likely says positive and negative."""
    return all(cell.text.upper() in ("P", "N") for cell in cells)
