"""Board files for the tests. The EL5625's step is 5 mV and the EL5325A's 10 mV, so that codes are easy to check."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
GAMMA_CHANNELS = "ABCDEFGHIJKLMNOPQR"
DESCENDING = f"descending = {list(GAMMA_CHANNELS)}\n"
EL5625 = '[chips.gamma]\npart = "EL5625"\nvs = 15.0\nrefh = 12.24\nrefl = 2.0\n'
AD8385 = '[chips.lcd]\npart = "AD8385"\navcc = 15.5\nsvrh = 9.12\nsvrl = 4.0\n'
MAX9674 = '[chips.gamma]\npart = "MAX9674"\navdd = 16.0\nref = 10.24\n'
BUF20800 = '[chips.gamma]\npart = "BUF20800"\nvs = 15.0\nrefh = 15.0\nrefl = 0.0\n'
TPS65185 = '[chips.epd]\npart = "TPS65185"\n'
CURVE = {channel: round(12 - 0.5 * n, 3) for n, channel in enumerate(GAMMA_CHANNELS)} | {"VCOM": 6.0}
CURVE_CODES = {channel: 2000 - 100 * n for n, channel in enumerate(GAMMA_CHANNELS)} | {"VCOM": 800}


def el5325a(name, extra=""):
    return f'[chips.{name}]\npart = "EL5325A"\nvs = 15.0\nrefh = 12.24\nrefl = 2.0\n{extra}\n'


def chain(length):
    return "".join(el5325a(f"u{n}", f'after = "u{n - 1}"' * bool(n)) for n in range(length))


def powered(pins):
    """All four parts behind two supplies. `pins` are for: logic, analog, reset, rd_wr, tstm, shdn, en, hsync, vsync."""
    logic, analog, reset, rd_wr, tstm, shdn, en, hsync, vsync = pins
    return (
        f'[[supplies]]\nname = "logic"\npin = "{logic}"\nsettle_ms = 1\n'
        f'[[supplies]]\nname = "analog"\npin = "{analog}"\nsettle_ms = 2\n'
        f'{EL5625}trim_mv = -24.3\npins = {{ reset = "{reset}", rd_wr = "{rd_wr}" }}\n'
        f'{AD8385}cs = 1\npins = {{ tstm = "{tstm}" }}\n'
        + el5325a("aux", f'cs = 2\npins = {{ shdn = "{shdn}" }}')
        + f'[chips.link]\npart = "EL4543"\nvs = 5.0\npins = {{ en = "{en}", hsync = "{hsync}", vsync = "{vsync}" }}\n'
    )


FTDI_PINS = ("AC6", "AC7", "AC0", "AC1", "AC2", "AC3", "AC4", "AD6", "AD7")
HEADER_PINS = ("GPIO23", "GPIO24", "GPIO17", "GPIO27", "GPIO22", "GPIO25", "GPIO26", "GPIO5", "GPIO6")


def panel(normally="white", extra="", chip=""):
    positive, negative = list("ABCDEFGHI"), list("RQPONMLKJ")
    way = 1 if normally == "white" else -1
    return (
        f'{DESCENDING}[chips.gamma]\npart = "EL5625"\nrefh = 14.7\nrefl = 0.3\n{chip}\n'
        "[panel]\nlevels = 256\ntaps = [0, 1, 31, 63, 127, 191, 223, 254, 255]\ncentre = 7.5\n"
        f"positive = {positive[::way]}\nnegative = {negative[::way]}\n{extra}\n"
    )


def write_board(text, path="board.toml"):
    Path(path).write_text("format = 1\n" + text, "utf-8")
    return path


def write_csv(values, path="table.csv", title="volts"):
    pairs = values.items() if hasattr(values, "items") else values
    Path(path).write_text(f"channel,{title}\n" + "".join(f"{name},{value}\n" for name, value in pairs))
    return path


def words(plan):
    return [step.bits for step in plan if hasattr(step, "bits")]


def i2c_writes(plan):
    return [step.write.hex(" ").upper() for step in plan if hasattr(step, "write") and not step.read]
