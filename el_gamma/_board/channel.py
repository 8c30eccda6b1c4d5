"""A handle on one channel of an open board."""

from collections.abc import Callable

from .._base.output import Output
from .._base.values import Code, Value
from .._planning.state import Status
from .writer import Writer


class Channel:
    """One output of an open board, such as `board["VCOM"]`. `output` has its range and limits.

    Reading `code` or `volts` gives the record, or None where that is unknown. Assigning to them writes at once.
    """

    __slots__ = ("_writer", "output")

    def __init__(self, writer: Callable[[], Writer], output: Output) -> None:
        self._writer = writer  # asked each time, since a Bus opens its board anew for each chip that is added
        self.output = output

    def __repr__(self) -> str:
        name = f"{self.name} ({self.output.label})" if self.output.label else self.name
        if self.code is None:
            return f"<Channel {name}: unknown>"
        return f"<Channel {name}: {self.volts:.3f} V, code {self.code}, {self.status}>"

    @property
    def name(self) -> str:
        """Its full name, such as "gamma.VCOM"."""
        return self.output.name

    @property
    def status(self) -> Status:
        """How far the value can be trusted: "written", "unconfirmed" or "unknown"."""
        return self._writer().state.status(self.name)

    @property
    def code(self) -> Code | None:
        """The DAC code. It stays a Code through + and -, so `set` never takes it for volts."""
        code = self._writer().state.held.get(self.name)
        return None if code is None else Code(code)

    @code.setter
    def code(self, code: int) -> None:
        self._write(code, codes=True)

    @property
    def volts(self) -> float | None:
        """The code's ideal voltage."""
        code = self.code
        return None if code is None else self.output.volts(code)

    @volts.setter
    def volts(self, volts: Value) -> None:
        self._write(volts, codes=False)

    def _write(self, value: Value, codes: bool) -> None:
        writer = self._writer()
        writer.set(writer.board.names.request({self.name: value}, codes=codes), jump=False)
