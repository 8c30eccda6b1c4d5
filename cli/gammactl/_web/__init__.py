"""The bench page and the pattern page. They are clients of the public library, as the commands are.

A write from the page takes this way:

    static/commands.js   keeps only the latest value of a drag, and posts it
    access.py            checks the Host, the Origin and the token
    api.py               reads the request
    live.py              runs it on the board's one thread, tells every open page, and lets go after a pause
    bench.py             reads what was typed, asks about a large move, and does it to the board
    holder.py            takes the adapter, and follows other programs and the board file

`--pattern browser` is browser_pattern.py and screen.py. Both pages are served by server.py, from static/.
"""

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8625  # a fixed one, so that the same SSH tunnel serves every time
WAKE_S = 0.25  # on Windows a signal ends no wait, so each is this short
