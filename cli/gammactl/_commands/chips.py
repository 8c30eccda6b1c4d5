"""Commands for particular chips: read-back and storing on I2C, video, sync, heat, and decoding words."""

import sys
from collections.abc import Sequence
from typing import Any

import click

import el_gamma
from el_gamma import chips
from el_gamma import thermal as heat
from el_gamma.chips import Chip, el4543

from .._assignments import complete_part
from .._common import NEGATIVE_NUMBERS, Target, codes_option, json_option, pairs, pass_target, tell, write_options
from .._printing import aligned, count, print_json
from .look import channel_table


@click.command()
@click.option("--power-cycled", is_flag=True, help="The chips have lost all power since a write failed, or are others.")
@write_options
@pass_target
def read(target: Target, power_cycled: bool, **how: Any) -> None:
    """Fill the record from chips on I2C. No output moves.

    What they hold becomes your values, for `export` and `restore`.

    \b
    Example:
      gammactl read
    """
    with target.writing(**how) as board:
        codes = board.read(power_cycled=power_cycled)
    tell(how, f"{channel_table(board.report()['channels'], target.file)}\nread {count(len(codes), 'channel')}")


@click.command()
@click.argument("chip", required=False)
@click.option("--yes", is_flag=True, help="Do not ask.")
@write_options
@pass_target
def store(target: Target, chip: str | None, yes: bool, **how: Any) -> None:
    """Write the present values to a Maxim part's memory.

    The chip loads them at power-on. The memory wears out, so it shows the table and asks first. Without CHIP, every
    chip that can is stored.

    \b
    Example:
      gammactl store --yes
    """

    def confirm(table: dict[str, el_gamma.Code]) -> bool:
        channels = [channel for channel in board.report()["channels"] if channel["name"] in table]
        click.echo(channel_table(channels, target.file), err=how["as_json"])
        for name in dict.fromkeys(target.file.outputs[name].chip for name in table):
            one = target.file.chips[name]
            click.echo(f"{name}: a {one.part}'s memory lasts for {one.store_cycles} stores in all", err=how["as_json"])
        return yes or _ask()

    with target.writing(**how) as board:
        board.store(chip, confirm=None if how["dry_run"] else confirm)
    tell(how, "stored, then recalled and compared")


def _ask() -> bool:
    click.echo("Store these values? [y/N] ", nl=False, err=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer:
        click.echo(err=True)
        raise el_gamma.RefusedError("there is no one to ask, so the memory is as it was", fix="add --yes")
    return answer.strip().lower() in ("y", "yes")


@click.command()
@click.argument("values", nargs=-1, required=True, metavar="VALUE...")
@click.option("--inv", type=click.Choice(["low", "high"]), default="low", show_default=True, help="High is above V2.")
@click.option("--chip", help="Which AD8385, if there are several.")
@click.option("--convert", is_flag=True, help="Only convert between codes and volts; needs no pins.")
@codes_option
@write_options
@pass_target
def video(
    target: Target, values: tuple[str, ...], inv: str, chip: str | None, convert: bool, codes: bool, **how: Any
) -> None:
    """Load static levels into an AD8385's video channels.

    This is for bring-up. Give 12 values, or one for all.

    \b
    Example:
      gammactl video --codes 0 93 186 279 372 465 558 651 744 837 930 1023
      gammactl video --convert --inv high 9.5
    """
    inv_is_high = inv == "high"
    _, levels = target.file.video(chip)
    wanted = [levels.code(value, inv=inv_is_high, codes=codes) for value in values]
    points = [{"code": code, "volts": levels.volts(code, inv=inv_is_high)} for code in wanted]
    if convert:
        names = [""] * len(points)
        if how["as_json"]:
            print_json(points)
    else:
        with target.writing(**how) as board:
            board.load_video(wanted, inv=inv_is_high, codes=True, chip=chip)
        names = ["VID0-11"] if len(points) == 1 else [f"VID{number}" for number in range(len(points))]
    rows = [
        [name, f"code {point['code']}", f"{point['volts']:.3f} V"] for name, point in zip(names, points, strict=True)
    ]
    if not how["as_json"]:
        click.echo(aligned(rows, right=[2]))


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.argument("volts", nargs=-1, type=float, metavar="[A B C]")
@json_option
def sync(volts: tuple[float, ...], as_json: bool) -> None:
    """Print or decode the EL4543's sync encoding.

    Give three measured common-mode voltages to decode them.

    \b
    Example:
      gammactl sync
      gammactl sync 3.02 1.97 2.51
    """
    if len(volts) not in (0, 3):
        raise el_gamma.RefusedError("give the common-mode volts of all three outputs, A B C")
    if volts:
        hsync, vsync = el4543.decode_sync(*volts)
        if as_json:
            print_json({"hsync": hsync, "vsync": vsync})
        else:
            click.echo(f"hsync={hsync} vsync={vsync}")
    elif as_json:
        print_json([{"hsync": h, "vsync": v, "volts": levels} for (h, v), levels in el4543.SYNC_VOLTS.items()])
    else:
        rows = [[*state, *(f"{level} V" for level in levels)] for state, levels in el4543.SYNC_VOLTS.items()]
        click.echo(aligned([["hsync", "vsync", "A", "B", "C"], *rows]) + "\n(on a 5 V supply)")


@click.command()
@click.argument("chip", required=False)
@click.option("--ambient", "ambient_c", default=25.0, show_default=True, metavar="°C")
@click.option("--theta-ja", type=float, metavar="°C/W", help="Needed for all but the AD8385.")
@click.option("--load", multiple=True, metavar="[NAME=]mA", help="EL5625, EL5325A: one load, or every channel's.")
@click.option("--watts", type=float, help="AD8385: dissipation with video running.  [default: the static power]")
@click.option("--airflow-lfm", type=float, help="AD8385: airflow in linear feet a minute.")
@click.option("--swing-volts", type=float, help="EL4543: the largest differential output.")
@click.option("--load-ohms", type=float, help="EL4543: the differential load.")
@json_option
@pass_target
def thermal(target: Target, chip: str | None, load: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Estimate a chip's dissipation and junction temperature.

    It exits 1 above the junction's limit, or above the ambient that the chip is rated for.
    A positive load is sourced and a negative one sunk, at the recorded voltage or else at the worst.

    \b
    Example:
      gammactl thermal --theta-ja 35 --ambient 60 --load 5 --load VCOM=-40
      gammactl thermal lcd --watts 2.3 --ambient 70
    """
    found = _chip_called(target.file, chip)
    loads_ma = _loads_ma(target.file, found, load)
    with target.record() as board:
        result = heat.estimate(found, loads_ma=loads_ma, record=board, **given)
    if as_json:
        print_json({"chip": found.name, **result._asdict(), "ok": result.ok})
    else:
        verdict = "within" if result.junction_c <= result.limit_c else "OVER"
        click.echo(
            f"{found.name} ({found.part}): {result.watts:.3f} W at {result.theta_ja:.1f} °C/W, of "
            f"{result.max_watts:.3f} W allowed\n"
            f"junction {result.junction_c:.1f} °C, {verdict} the limit of {result.limit_c:g} °C"
        )
        if result.max_watts == 0:
            click.echo("the ambient is OVER what the chip is rated for")
    click.get_current_context().exit(0 if result.ok else 1)


def _chip_called(file: el_gamma.BoardFile, name_or_part: str | None) -> Chip:
    found = list(file.chips.values())
    if name_or_part is not None:
        found = [chip for chip in found if name_or_part.lower() in (chip.name.lower(), chip.part.lower())]
    if len(found) != 1:
        raise el_gamma.RefusedError(f"name one chip: {', '.join(file.chips)}")
    return found[0]


def _loads_ma(file: el_gamma.BoardFile, chip: Chip, loads: Sequence[str]) -> dict[str, float]:
    """A load with no name is every channel's, unless that channel is named too."""
    texts = {}
    for text in loads:
        if "=" not in text:
            texts = dict.fromkeys(chip.channels or ["any"], text)  # a chip with no channels is to refuse it
    for name, text in pairs([text for text in loads if "=" in text], "A=5"):
        texts[file.output(f"{chip.name}.{name.rpartition('.')[2]}").pin] = text
    try:
        return {channel: float(text.lower().removesuffix("ma")) for channel, text in texts.items()}
    except ValueError:
        raise el_gamma.RefusedError("--load takes milliamps, such as 5 or VCOM=-40") from None


@click.command()
@click.argument("part", metavar="PART", shell_complete=complete_part)
@click.argument("words", nargs=-1, required=True, metavar="WORD...")
@json_option
def decode(part: str, words: tuple[str, ...], as_json: bool) -> None:
    """Explain words from a logic analyser.

    They are hexadecimal, with or without 0x; 0b starts a binary word.
    For a part on I2C, give the bytes of one write, after the address.

    \b
    Example:
      gammactl decode EL5625 0x9400 9882
      gammactl decode MAX9674 00 03 FF 82 00
    """
    kind = chips.part_named(part)
    if kind.readable:
        pieces = _split_write(words, kind.word_bits // 8)
        decoded = [(int.from_bytes(piece), piece.hex(" ").upper(), chips.decode(part, piece)) for piece in pieces]
    else:
        numbers = map(_parse_word, words)
        decoded = [(word, f"0x{word:0{kind.word_bits // 4}X}", chips.decode(part, word)) for word in numbers]
    if as_json:
        print_json([{"word": word, **meaning} for word, _, meaning in decoded])
        return
    rows = [[text, ", ".join(f"{key} {value}" for key, value in meaning.items())] for _, text, meaning in decoded]
    click.echo(aligned(rows))


def _split_write(words: Sequence[str], size: int) -> list[bytes]:
    """An I2C burst, as a write of its own for each register."""
    digits = [part.removeprefix("0x") for word in words for part in word.lower().replace(",", " ").split()]
    try:
        pointer, *data = b"".join(bytes.fromhex(part.zfill(2)) for part in digits)
        starts = range(0, len(data) or 1, size)
        return [bytes([pointer + start // size, *data[start : start + size]]) for start in starts]
    except ValueError:
        raise el_gamma.RefusedError(
            f"{' '.join(words)!r} is not an I2C write", fix="give its bytes in hexadecimal, such as 12 81 87"
        ) from None


def _parse_word(text: str) -> int:
    is_binary = text.lower().startswith("0b") and len(text) > 6  # 0B12 is hexadecimal
    try:
        return int(text, 2 if is_binary else 16)
    except ValueError:
        raise el_gamma.RefusedError(f"{text!r} is not a word", fix="write it in hexadecimal, such as 0x9400") from None
