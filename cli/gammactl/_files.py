"""Commands that need no adapter."""

from collections.abc import Callable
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

    The parts are EL5625, EL5325A, AD8385 and EL4543. A part may be named as it is marked, such as EL5625ILZ.

    \b
    Example:
      gammactl init EL5625 --refh 13.5 --refl 0.5
      gammactl -u spidev://0 init EL5325A EL5325A -o pair.toml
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
        raise el_gamma.RefusedError(f"cannot write {path}: {error.strerror}; {fix}") from error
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

    \b
    Example:
      gammactl decode EL5625 0x9400 9882
    """
    decoded = [(word, chips.decode(part, word)) for word in map(_parse_word, words)]
    if as_json:
        print_json([{"word": word, **meaning} for word, meaning in decoded])
        return
    digits = chips.part_named(part).word_bits // 4
    rows = []
    for word, meaning in decoded:
        rows.append([f"0x{word:0{digits}X}", ", ".join(f"{key} {value}" for key, value in meaning.items())])
    click.echo(aligned(rows))


def _parse_word(text: str) -> int:
    is_binary = text.lower().startswith("0b") and len(text) > 6  # 0B12 is hexadecimal
    try:
        return int(text, 2 if is_binary else 16)
    except ValueError:
        raise el_gamma.RefusedError(f"{text!r} is not a word; write it in hexadecimal, such as 0x9400") from None
