"""The bench page and the pattern page. They are clients of the public library, as the commands are.

A write from the page takes this way:

    static/commands.js   keeps only the latest value of a drag, and posts it
    access.py            checks the Host, the Origin and the token
    api.py               reads the request
    live.py              runs it on the board's one thread, tells every open page, and saves after a pause
    bench.py             does it to the board

`--pattern browser` is browser_pattern.py and screen.py. Both pages are served by server.py, from static/.
"""

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8625  # a fixed one, so that the same SSH tunnel serves every time
