"""The words that titles use, for tables and measurements alike. units.py has those for units."""

import re
from collections.abc import Iterable

from .cells import Cell


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


WORDS_THAT_TELL_A_CODE_PAGE = (
    *("код", "канал", "напряжение", "мв", "电压", "代码", "毫伏", "十六进制", "通道", "亮度", "灰阶", "透过"),
    *("電壓", "代碼", "電圧", "コード", "輝度", "透過", "코드", "전압", "채널"),
)

# These are matched against a whole title.
_CHANNEL = r"ch(an(nel)?)?s?\.?|kanal|canal|canale|kanaal|канал|通道|チャンネル|채널"
CHANNEL = _words(_CHANNEL)
NAMES = _words(rf"{_CHANNEL}|output|label|name")  # the last three may also stand over notes or values
CHIP = _words(r"(chip|device|ic|baustein|микросхема|芯片|チップ|칩)( name)?")
UNITS = _words(r"units?|einheit|unité|unidad|单位|單位|単位|단위")
ROW_NUMBER = _words(r"#|no\.?|nr\.?|n|index|id|sample|point|step|row|order|position|unnamed: 0|序号|番号")
COLOUR_PARTS = tuple(_words(rf"(rgb[ _])?({word[0]}|{word})") for word in ("red", "green", "blue"))
WHITE = _words(r"w|white|gr[ae]y")
CHROMATICITY = re.compile(r"(XYZ_)?[XZ]( ?[(\[].*)?|[xyuv]'?")
_SPECIMENS = r"panel|monitor|display|screen|\bdut\b|\bcell\b|面板"
SPECIMEN_LABELS = _words(rf"({_SPECIMENS})([ _](id|no\.?|name))?")
BEFORE_A_LETTER = _words(r"(rev(ision)?|ver(sion)?|grade|lot|batch|operator|by)[.:]?")  # as in "rev B"
BARE_HEX = _words(r"\d[0-9a-f]{2,3}")
MISSING = _words(r"-?nan|<na>|n/?a|none|null|-+|[–—]")

# These are searched for within a title.
ABOUT_CHANNELS = _words(rf"\b({_CHANNEL}|outputs?|labels?|names?|taps?|pins?)\b")
NOTES = _words(r"\b(notes?|comments?|remarks?|description|date|time|status)\b")
NOT_NAMES = _words(rf"{NOTES.pattern}|\b(pol(arity|arität)?|sign|side|grade|class|bin|type|rev(ision)?)\b|极性|極性")
COUNTS = _words(r"\b(index|pin|gr[ae]y|tap|addr(ess)?)\b|\b(no|nr|id)\.?$")
PARTS_OF_A_BOARD = _words(r"\b(resistors?|test ?points?|connectors?|ref ?des|designators?)\b")
LEVELS = _words(r"gr[ae]y|grau|level|ddl|\bu\b|灰阶|灰階|灰度|階調|계조")
_LIGHT = r"\blum|leucht|cd/m|\bnits?\b|^lv(?![a-z])|transmi|亮度|輝度|휘도|ярко|透过|透過"
_DETECTOR = r"photo ?diode|detector|sensor|light level"
DETECTOR = _words(_DETECTOR)
LUMINANCE = re.compile(rf"(?i:{_LIGHT})|^(XYZ_)?Y\b")  # but y is a colour's coordinate
READINGS = _words(rf"{_LIGHT}|{_DETECTOR}|count|intensi|bright|^[tly]\b")
LIGHTNESS = re.compile(r"\bL ?\*|(?i:lightness)")
CONDITIONS = _words(r"\b(cct|duv|kelvin|temp(erature)?|humidity)\b")
NOT_MEASURED = _words(
    r"target|ideal|expected|model|\bfit|error|std|sigma|deviation|soll|目标|目標"
    r"|ambient|backlight|reference"
)
SPECIMENS = _words(_SPECIMENS)
COLOURS = _words(r"colou?r|primar|\brgb\b|farbe|couleur|色")
PASSES = _words(r"\b(up|down|forward|backward|reverse|rising|falling|run|pass|repeat|sweep|coarse|fine)\b")

_LABEL = re.compile(r"[^\s#]*[^\W\d]\S*\d\S*")
_SPACED_LABEL = re.compile(r"[^\W\d]+ \d{1,3}[+-]?")
_LONGEST_LABEL = 40
_SPOILT_VALUE = _words(
    r"(ca\.? ?|[~≈<>] ?)?[+-]?[\d.,]*\d( ?m?v\b.*| ?(\(.*|[*?^±].*|typ.*|nom.*|max\b.*|min\b.*))?|0x[0-9a-f].*"
)


def titles_a_count(title: str) -> bool:
    """Such as "No." or "grey", whose numbers are no channel's values."""
    return bool(COUNTS.search(title) or ROW_NUMBER.fullmatch(title))


def is_label(text: str) -> bool:
    """Whether it has the look of someone's own name for a channel, such as GMA1."""
    return len(text) <= _LONGEST_LABEL and (_LABEL.fullmatch(text) is not None or is_spaced_label(text))


def is_spaced_label(text: str) -> bool:
    """Such as GMA 1."""
    return _SPACED_LABEL.fullmatch(text) is not None


def are_polarities(cells: Iterable[Cell]) -> bool:
    """P and N may be channels, but a column with nothing else more likely says positive and negative."""
    return all(cell.text.upper() in ("P", "N") for cell in cells)


def is_value(cell: Cell) -> bool:
    """Whether it was meant as a value, even if it cannot be read as one, like #REF! or "6.2 V typ"."""
    if cell.numeric:
        return True
    return _SPOILT_VALUE.fullmatch(cell.text) is not None or (cell.text[:1] in "#=" and cell.is_broken)
