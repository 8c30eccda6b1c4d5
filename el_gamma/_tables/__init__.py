"""From users' files of numbers to values by channel.

One rule holds throughout: every name and number in a file is used, or is plainly a title or a note, or is refused.

    stage             files                                  result
    cells             opening, text, arrays, xlsx, xls, ods  a Grid of the cells that hold something
    blocks            layout, blocks, nameless               Blocks: a column of names, and the columns that are its own
    titles and units  titles, units                          each Column's titles, and the unit that they state
    entries           choosing, entries, numbers             one value for each name, and Notes on all the rest

reading.py runs the stages. Measurements (design/) use the same cells, titles, units and numbers.
"""
