"""Commands that need no adapter."""

from collections.abc import Callable, Sequence
from typing import Any

import click

import el_gamma
from el_gamma import chips

from ._common import FILE, Target, json_option, pass_target
from ._printing import aligned, print_json


def _complete_part(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    return [part for part in chips.PARTS if part.startswith(typed.upper())]


def _voltage_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """An option for each supply and reference that a part's template has, such as --refh."""
    parts_by_key: dict[str, list[str]] = {}
    for part, kind in chips.PARTS.items():
        for key in kind.voltage_keys:
            parts_by_key.setdefault(key, []).append(part)
    for key, parts in reversed(parts_by_key.items()):
        option = click.option(f"--{key.replace('_', '-')}", type=float, metavar="VOLTS", help=f"{', '.join(parts)}.")
        command = option(command)
    return command


@click.command()
@click.argument("parts", nargs=-1, required=True, metavar="PART...", shell_complete=_complete_part)
@click.option("-o", "--output", type=FILE, help="The file, or - for standard output.  [default: -b, or board.toml]")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
@_voltage_options
@click.option("--logic-volts", type=float, metavar="VOLTS", help="The logic level that reaches the chips.")
@pass_target
def init(target: Target, parts: tuple[str, ...], output: str | None, force: bool, **options: float | None) -> None:
    """Write a commented board file to start from.

    On SPI, the parts are EL5625, EL5325A and AD8385, with EL4543 beside them. On I2C they are MAX9669, MAX9672,
    MAX9673, MAX9674, BUF16821, BUF08821, BUF08832, BUF20800, BUF20820, BUF16820, TPS65185 and TPS65186.
    A part may be named as it is marked, such as EL5625ILZ.

    \b
    Example:
      gammactl init EL5625 --refh 13.5 --refl 0.5
      gammactl -u spidev://0 init EL5325A EL5325A -o pair.toml
      gammactl -u i2c://1 init MAX9674 --avdd 16 --ref 15.5
    """
    volts = {key: value for key, value in options.items() if value is not None}
    text = el_gamma.board_template(parts, url=target.url or "sim://", volts=volts)
    path = output or target.path or "board.toml"
    if path == "-":
        click.echo(text, nl=False)
        return
    try:
        with open(path, "w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        fix = "replace it with --force, or name another with -o"
        raise el_gamma.RefusedError(f"cannot write {path}: {error.strerror}", fix=fix) from error
    except OSError as error:
        raise el_gamma.RefusedError(f"cannot write {path}: {error.strerror}") from error
    to_do = "check its other voltages against your board" if volts else "put your board's supplies and references in it"
    click.echo(f"wrote {path}; {to_do} before you connect hardware")


@click.command()
@click.argument("part", metavar="PART", shell_complete=_complete_part)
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
