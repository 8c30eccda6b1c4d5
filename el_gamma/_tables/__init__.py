"""From users' files of numbers to values by channel.

Every name and number in a file is used, or is plainly a title or a note, or is refused. Where a file has several
plausible readings that differ, the user chooses. What was assumed or left out goes into the notes.

`formats` turns bytes into cells, `layout` turns cells into entries, and reading.py runs the two.
"""
