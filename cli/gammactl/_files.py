"""Commands that need no adapter."""

from collections.abc import Callable
from typing import Any

import click

import el_gamma
from el_gamma import chips

from ._common import FILE, Target, json_option, pass_target
from ._printing import aligned, count, print_json, titled, warn
from ._tables import table_options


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
@click.argument("table", required=False, type=FILE)
@table_options
@json_option
@pass_target
def check(target: Target, table: str | None, as_json: bool, reading: dict[str, Any]) -> None:
    """Check the board file, and show how a table is read.

    It needs no hardware.

    \b
    Example:
      gammactl check gamma.csv
    """
    file = target.file
    values = target.table(table, **reading) if table else None
    el_gamma.check_board(file, values)
    for caution in file.cautions:
        warn(caution)
    if as_json:
        print_json(_check_report(file, values or el_gamma.Table()))
        return
    click.echo(f"{target.path}: ok, {count(len(file.chips), 'chip')} with {count(len(file.outputs), 'channel')}")
    if values is not None:
        click.echo(f"{table}: ok, {count(len(values), 'value')}\n")
        click.echo(_as_read(file, values))
        for note in values.notes:
            click.echo(f"note: {note}")


def _check_report(file: el_gamma.BoardFile, table: el_gamma.Table) -> dict[str, Any]:
    channels, settings = [], {}
    for name, value in file.resolve(table).items():
        if name in file.outputs:
            channels.append({"name": name, "code": value, "volts": file.outputs[name].volts(int(value))})
        else:
            settings[name] = value
    return {
        "ok": True,
        "url": file.url,
        "chips": {name: chip.part for name, chip in file.chips.items()},
        "channels": channels,
        "settings": settings,
        "notes": list(table.notes),
        "warnings": file.cautions,
    }


def _as_read(file: el_gamma.BoardFile, table: el_gamma.Table) -> str:
    resolved = file.resolve(table)
    rows = []
    for spelling, value in table.items():
        name = file.full_name(spelling)
        place = table.place(spelling).rpartition(", ")[2]
        output = file.outputs.get(name)
        if output is None:
            rows.append([place, spelling, name, "", str(resolved[name]), "", ""])
            continue
        code = int(resolved[name])
        as_read = f"code {value}" if isinstance(value, el_gamma.Code) else f"{float(value):g} V"
        rows.append([place, spelling, name, output.label or "", as_read, str(code), f"{output.volts(code):.3f} V"])
    return titled(["from", "name", "channel", "label", "read as", "code", "gives"], rows, right=[4, 5, 6])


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
