"""From users' files of numbers to values by channel.

One rule holds throughout: every name and number in a file is used, or is plainly a title or a note, or is refused.

    stage             files                                  result
    cells             opening, text, arrays, xlsx, xls, ods  a Grid of the cells that hold something
    strips            orientation, name_columns, strips      Strips: a column of names, and the columns that are its own
    blocks            blocks, nameless                       Blocks: a strip's tables, each with its header and its rows
    titles and units  titles, units, block_units,            each Column's titles, and the unit of its numbers
                      unit_columns
    entries           choosing, entries, numbers             one value for each name
    the rest          other_names, leftovers, notes          Notes on every other cell, or a refusal

reading.py runs the stages. Measurements (design/) use the same cells, titles, units and numbers.
"""
