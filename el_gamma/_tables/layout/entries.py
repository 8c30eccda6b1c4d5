"""From the chosen columns to a value for each name."""

from collections.abc import Iterator
from typing import NamedTuple

from ..._base.table import ChoiceError
from ..._base.values import Code, Value
from .. import vocabulary
from ..cells import Cell, Grid, Style
from ..messages import option, quoted, shortened
from ..numbers import Number, has_own_unit, read_numbers
from ..titles import Column
from ..units import RELATIVE_CAPTION, Unit, is_only_a_unit, is_relative
from .blocks import Block
from .channel_names import ChannelNames
from .choosing import Choice, Context
from .column_units import column_of_units, decide_units, with_row_units
from .unused import check_unused

_MIN_RATIOS = 3


class Entry(NamedTuple):
    """One row of a table."""

    name: Cell
    value: Value
    place: str
    stated_volts: float | None = None  # given beside a code


_Pairing = tuple[Cell, dict[Column, Cell]]  # a name, and the cell that each chosen column has for it


def entries_of(chosen: dict[Block, list[Choice]], context: Context) -> list[Entry]:
    """The entries of every block, in order. What gives no entry is noted, or refused."""
    pairings = [pairing for block, choices in chosen.items() for pairing in _pair_up(block, choices, context)]
    blocks = {column: block for block, choices in chosen.items() for choice in choices for column in choice.columns}
    grid = next(iter(chosen)).grid
    used = (cell for name, own in pairings for cell in (name, *own.values()))
    context.notes.check_styles(grid, used, (Style.STRUCK, Style.PERCENT))
    cells: dict[Column, list[Cell]] = {column: [] for column in blocks}
    for name, own in pairings:
        for column, cell in () if context.names.is_setting(name.text) else own.items():
            cells[column].append(cell)
    values: dict[Cell, float] = {}
    for column, unit in decide_units(blocks, cells, context).items():
        numbers = zip(cells[column], read_numbers(grid, cells[column], unit), strict=True)
        values |= {cell: _value(grid, cell, number) for cell, number in numbers}
    are_small = len(values) >= _MIN_RATIOS and all(abs(one) <= 1 and type(one) is float for one in values.values())
    for column in filter(cells.get, () if context.unit else blocks):
        _refuse_ratios(blocks[column], column, cells[column], are_small)
    return [_entry(grid, name, list(own.values()), values) for name, own in pairings]


def _pair_up(block: Block, choices: list[Choice], context: Context) -> Iterator[_Pairing]:
    names = context.names
    chips_column = next((one for one in block.columns.values() if _holds_chips(block, one, names)), None)
    chips = _chips_of_rows(block, chips_column, context)
    units = {column: column_of_units(block, column) for choice in choices for column in choice.columns}
    values = {one: dict(with_row_units(block, one, own)) if own else one.cells for one, own in units.items()}
    for row in block.rows:
        name = row.cells.get(block.name_position)
        filled = [cells[row.number] for cells in values.values() if row.number in cells]
        for cell in filled if not name else [name] if name.numeric and not filled else ():
            raise block.grid.layout_error(cell, f"the value {shortened(cell.text)} has no channel", "name it")
        if not name or not (filled or names.could_be_name(name.text) or not block.name_position):
            block.remarks.append(row)
            continue
        for columns, chip in choices:
            is_explicit = bool(chip or (chips_column and row.number in chips_column.cells))
            if chip and chips_column and chips[row.number] not in ("", chip):
                raise block.grid.error(name, f"the row and its column ({chip}) name different chips", "correct one")
            full_name = _with_chip(block.grid, name, chip or chips[row.number], is_explicit, names)
            cells = {column: values[column][row.number] for column in columns if row.number in values[column]}
            is_absent = all(vocabulary.MISSING.fullmatch(cell.text) for cell in cells.values())
            if len(choices) > 1 and filled and is_absent and not names.on_the_board(full_name.text):
                continue  # a channel that this column's chip does not have
            # Where codes and volts stand side by side, a row may give just one of them.
            cells = {column: cell for column, cell in cells.items() if not cell.text.startswith("=")} or cells
            yield full_name, cells or {columns[0]: name._replace(text="", styles=())}
    check_unused(block, {*units, *units.values(), chips_column}, names, context.notes)


def _holds_chips(block: Block, column: Column, names: ChannelNames) -> bool:
    texts = {cell.text for cell in column.cells.values()}
    if not texts or not block.name_position or vocabulary.NOT_NAMES.fullmatch(column.title):
        return False
    if not vocabulary.CHIP.fullmatch(column.title):
        return all(map(names.chip_called, texts))
    # Chips that the board does not know matter if they tell rows apart, or if the board has only one.
    tell_rows_apart = len(set(block.names.values())) < len(block.names)
    return any(map(names.chip_called, texts)) or (len(texts) > 1 and (tell_rows_apart or len(names.chips) < 2))


def _chips_of_rows(block: Block, column: Column | None, context: Context) -> dict[int, str]:
    """A chip that is named in a column of chips, or else in a caption, holds until the next."""
    chip_called = context.names.chip_called
    above = [text for row in block.captions for text in row.texts]
    named = set(filter(None, map(chip_called, above + [row.text_at(block.name_position) for row in block.header])))
    chip = named.pop() if len(named) == 1 and not column else ""
    changes = {row.number: chip_called(row.first.text) or "" for row in block.remarks}
    if column:
        changes = {number: chip_called(cell.text) or cell.text for number, cell in column.cells.items()}
        if len(changes) < len(block.rows):
            context.notes.assumed.append("a row that names no chip is for the chip above it")
    chips = {}
    for number in sorted({*changes, *block.names}):
        chip = chips[number] = changes.get(number, chip)
    return chips


def _with_chip(grid: Grid, name: Cell, chip: str, is_explicit: bool, names: ChannelNames) -> Cell:
    """The name with its chip, as in upper.A, unless that would add nothing."""
    meanings = names.on_the_board(name.text)
    if not chip or (len(meanings) == 1 and not is_explicit) or name.text.casefold().startswith(f"{chip.casefold()}."):
        return name
    if "." in name.text:
        raise grid.error(name, f"{quoted(name.text)} is not on the chip {quoted(chip)}", "correct one")
    full = f"{chip}.{name.text}"
    return name if meanings and meanings == names.on_the_board(full) else name._replace(text=full)


def _value(grid: Grid, cell: Cell, number: Number) -> float:
    if number.unit in (Unit.VOLTS, Unit.MILLIVOLTS):
        return number.amount / (1000 if number.unit is Unit.MILLIVOLTS else 1)
    if number.unit is not Unit.CODE:
        raise grid.error(cell, f"{quoted(cell.text)} is not volts or a code", f"correct cell {cell.address}")
    if not float(number.amount).is_integer():
        raise grid.error(cell, f"{shortened(cell.text)} is not a whole code", "if it is volts, write V after it")
    return Code(number.amount)


def _refuse_ratios(block: Block, column: Column, cells: list[Cell], are_small: bool) -> None:
    """A ratio or a difference is no output's voltage, though it may well lie within an output's range."""
    captions = (" ".join(row.texts) for row in (*block.captions, *block.grid.comments))
    title = column.title if is_relative(column.title) else next(filter(RELATIVE_CAPTION.search, captions), None)
    if title or (are_small and not is_only_a_unit(column.title) and not all(map(has_own_unit, cells))):
        cause = f"{quoted(title)} names" if title else "no value is over 1, so each may be"
        problem = f"{block.grid.place(cells[0])}: {cause} a ratio or a difference, not an output's voltage"
        fix = f"give the outputs' own volts, or if these are they, say so with {option('unit')}"
        raise ChoiceError(problem, fix=fix, option="unit", choices=("V", "mV", "code"))


def _entry(grid: Grid, name: Cell, cells: list[Cell], values: dict[Cell, float]) -> Entry:
    place = grid.place(cells[0])
    if not cells[0].text:
        raise grid.error(name, f"{name.text} has no value", "fill the cell, or remove the row")
    if cells[0] not in values:  # a setting
        return Entry(name, cells[0].text.replace(",", "."), place)
    code, *others = sorted((values[cell] for cell in cells), key=lambda value: not isinstance(value, Code))
    if others and isinstance(code, Code) and not isinstance(others[0], Code):
        return Entry(name, code, place, others[0])
    if others and others[0] != code:
        raise grid.error(cells[0], f"{shortened(name.text)} has two different values", "keep one")
    return Entry(name, code, place)
