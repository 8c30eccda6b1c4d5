"""A board file and the files that it names, made ready to stand together in the service's folder."""

import re
from pathlib import Path
from typing import NamedTuple

import tomlkit

from .._base.errors import RefusedError
from .._base.files import PathLike, read_bytes
from .._board.adapters import transports_of
from .._board.checks import check_board
from .._boardfile.board_file import BoardFile, description_of, read_board

BOARD_FILE = "board.toml"
_USB_SCHEME = "usb://"


class ServiceBoard(NamedTuple):
    """`files` has each file's contents by name, the board file last."""

    files: dict[str, bytes]
    usb_ids: tuple[int, int] | None  # of a usb:// board
    i2c_bus: int | None  # of an i2c:// board


def read_service_board(path: PathLike, url: str | None) -> ServiceBoard:
    """Raise RefusedError unless the service could power this board up."""
    board = read_board(path, url=url)
    if transports_of(board)[0].simulated:
        raise RefusedError(
            f"{path} would go to the simulator, {board.url}",
            fix='give its adapter, as in url = "spidev://0", or with -u',
        )
    check_board(board)
    files: dict[str, bytes] = {}
    new_keys = {"url": board.url}
    usb_ids = None
    if board.startup is not None:
        new_keys["startup"] = _add_file(board.startup, files)
    if board.url.startswith(_USB_SCHEME):
        from ..usb import read_profile

        name, separator, query = board.url.removeprefix(_USB_SCHEME).partition("?")
        profile_path = description_of(board).url_folder / name
        new_keys["url"] = _USB_SCHEME + _add_file(profile_path, files) + separator + query
        profile = read_profile(profile_path)
        usb_ids = profile.vendor_id, profile.product_id
    files[BOARD_FILE] = _text_with(board, new_keys).encode()
    i2c_url = re.match(r"i2c://(\d+)", board.url)
    return ServiceBoard(files, usb_ids, int(i2c_url[1]) if i2c_url else None)


def _add_file(path: Path, files: dict[str, bytes]) -> str:
    """Add a file under its bare name, which is returned."""
    if path.name in (BOARD_FILE, *files):
        raise RefusedError(f"{path} would be installed over another file called {path.name}", fix="rename it")
    files[path.name] = read_bytes(path)
    return path.name


def _text_with(board: BoardFile, keys: dict[str, str]) -> str:
    """The board file with these keys changed, and its comments kept."""
    source = description_of(board).source
    assert source is not None
    document = tomlkit.parse(source.text)
    for key, value in keys.items():
        if document.get(key) != value:
            document[key] = value
    return tomlkit.dumps(document)
