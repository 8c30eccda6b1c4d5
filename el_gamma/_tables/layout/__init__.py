"""From the cells of a table to a value for each name.

orientation.py turns the grid so that the names run down. strips.py cuts it between tables that stand side by side, and
blocks.py between those that stand one above another. nameless.py makes blocks where the file names no channel.
choosing.py picks the columns of values, column_units.py their units, and entries.py reads them. unused.py checks that
no name among the other cells has a value of its own.
"""
