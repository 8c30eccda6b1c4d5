"""Commands that need no adapter."""

from typing import Any

import click

import el_gamma
from el_gamma import chips

from ._common import FILE, Target, aligned, count, json_option, pass_target, print_json
from ._tables import table_options

_PART = click.Choice(list(chips.PARTS), case_sensitive=False)


@click.command()
@click.argument("parts", nargs=-1, required=True, type=_PART, metavar="PART...")
@click.option("-o", "--output", type=FILE, help="The file, or - for standard output.  [default: -b, or board.toml]")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
@pass_target
def init(target: Target, parts: tuple[str, ...], output: str | None, force: bool) -> None:
    """Write a commented board file for EL5625, EL5325A, AD8385 or EL4543 chips.

    \b
    Example:
      gammactl init EL5625
      gammactl -u spidev://0 init EL5325A EL5325A -o pair.toml
    """
    text, path = el_gamma.board_template(parts, url=target.url or "sim://"), output or target.path or "board.toml"
    if path == "-":
        click.echo(text, nl=False)
        return
    try:
        with open(path, "w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        hint = "; replace it with --force, or name another with -o" * isinstance(error, FileExistsError)
        raise el_gamma.RefusedError(f"cannot write {path}: {error.strerror}{hint}") from error
    click.echo(f"wrote {path}; put your board's supplies and references in it before you connect hardware")


@click.command()
@click.argument("table", required=False, type=FILE)
@table_options
@json_option
@pass_target
def check(target: Target, table: str | None, as_json: bool, reading: dict[str, Any]) -> None:
    """Check the board file, and a table, without hardware.

    \b
    Example:
      gammactl check gamma.csv
    """
    file = target.file
    values = target.table(table, **reading) if table else None
    el_gamma.check_board(file, values)
    resolved = file.resolve(values or {})
    if as_json:
        channels = [
            {"name": name, "code": code, "volts": file.outputs[name].volts(int(code))}
            for name, code in resolved.items()
            if name in file.outputs
        ]
        settings = {name: value for name, value in resolved.items() if name not in file.outputs}
        parts = {name: chip.part for name, chip in file.chips.items()}
        print_json({"ok": True, "url": file.url, "chips": parts, "channels": channels, "settings": settings})
        return
    click.echo(f"{target.path}: ok, {count(len(file.chips), 'chip')} with {count(len(file.outputs), 'channel')}")
    if table:
        click.echo(f"{table}: ok, {count(len(resolved), 'value')}")


@click.command()
@click.argument("part", type=_PART, metavar="PART")
@click.argument("words", nargs=-1, required=True, metavar="WORD...")
@json_option
def decode(part: str, words: tuple[str, ...], as_json: bool) -> None:
    """Explain words from a logic analyser. They are hexadecimal, with or without 0x; 0b starts a binary word.

    \b
    Example:
      gammactl decode EL5625 0x9400 9882
    """
    decoded = []
    for text in words:
        try:
            word = int(text, 2 if text.lower().startswith("0b") and len(text) > 6 else 16)
        except ValueError:
            raise el_gamma.RefusedError(f"{text!r} is not a word; write it in hexadecimal, such as 0x9400") from None
        decoded.append((word, chips.decode(part, word)))
    if as_json:
        print_json([{"word": word, **meaning} for word, meaning in decoded])
        return
    digits = chips.PARTS[part].word_bits // 4
    click.echo(aligned([[f"0x{w:0{digits}X}", ", ".join(f"{k} {v}" for k, v in m.items())] for w, m in decoded]))
