"""A commented board file to start from."""

from collections.abc import Sequence

from .._base.errors import RefusedError
from ..chips import _part

_HEAD = """\
# The voltages below are examples. Replace them with your board's before you connect it.
format = 1
url = {url}  # sim://, spidev://0, ftdi://ftdi:232h/1; `gammactl list` shows what is attached
logic_volts = 3.3  # the level that reaches the chips
# clock_hz = 5000000
# descending = ["{first}", "{second}"]  # channels that must never rise along this list
# max_step_volts = 0.5  # larger moves are ramped
# startup = "gamma.csv"  # the table that `gammactl power up` applies

# [[supplies]]  # one for each supply that the host switches, in power-up order
# name = "analog"
# pin = "GPIO23"
# settle_ms = 20
"""
_BUFFER = """\
vs = 15.0  # analog supply
vsd = 3.3  # digital supply
refh = {refh}  # outputs run from refl to one step below refh
refl = {refl}
oscillator = "internal"  # or "external"
"""
_BODIES = {
    "EL5625": _BUFFER.format(refh=14.7, refl=0.3)
    + """\
# trim_mv = -24.3
# labels = { GMA1 = "A" }
# limits = { VCOM = [5.0, 8.0] }
# scale = { VCOM = { gain = 1.0, offset = 0.0 } }  # an amplifier after the DAC
# pins = { reset = "GPIO17", rd_wr = "GPIO27" }
""",
    "EL5325A": _BUFFER.format(refh=13.0, refl=2.0) + '# pins = { shdn = "GPIO22" }\n',
    "AD8385": """\
avcc = 15.5
dvcc = 3.3
svrh = 9.0  # references of the two serial DACs
svrl = 4.0
thermal_switch = "on"  # "off" allows a junction of 150 C, with no protection
# pins = { tstm = "GPIO24" }
""",
    "EL4543": """\
vs = 5.0
# pins = { en = "GPIO25", hsync = "GPIO5", vsync = "GPIO6" }
""",
}
_NAMES = {"EL5625": "gamma", "EL5325A": "ref", "AD8385": "lcd", "EL4543": "link"}


def board_template(parts: Sequence[str], *, url: str = "sim://") -> str:
    """The text of a board file for these parts. EL5325As that follow one another are chained."""
    import json

    if not parts:
        raise RefusedError("name at least one part")
    kinds = [_part(name) for name in parts]
    names, tables, select = [], [], 0
    for n, kind in enumerate(kinds):
        names.append(_NAMES[kind.part] + (str(kinds[: n + 1].count(kind)) if kinds.count(kind) > 1 else ""))
        place = ""
        if n and kind.part == kinds[n - 1].part == "EL5325A":
            place = f'after = "{names[n - 1]}"  # the chip whose SDO feeds this one; or cs = N for its own select\n'
        elif kind.word_bits:
            place = f"cs = {select}  # the select: CE{select} on a Raspberry Pi, AD{3 + select} on an FTDI adapter\n"
            select += 1
        tables.append(f'[chips.{names[n]}]\npart = "{kind.part}"\n{place}{_BODIES[kind.part]}')
    channels = [f"{name}.{pin}" for name, kind in zip(names, kinds, strict=True) for pin in kind.channels] + ["A", "B"]
    head = _HEAD.format(url=json.dumps(url, ensure_ascii=False), first=channels[0], second=channels[1])
    return "\n".join([head, *tables])
