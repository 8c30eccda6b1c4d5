"""Two aids for a new board: measuring its chains, and static video."""

from collections.abc import Sequence

from .._base.errors import log
from .._base.plan import Plan
from .._base.values import Value
from .._boardfile.names import Request
from .._planning.power import require_power
from .._planning.probe import ChainLength, chain_lengths, plan_probe
from .._planning.video import plan_video
from .writer import Writer


def probe(writer: Writer, table: Request, jump: bool) -> list[ChainLength]:
    lengths: list[ChainLength] = []

    def read_replies(plan: Plan, replies: list[int]) -> None:
        lengths.extend(chain_lengths(writer.board, plan, replies))

    with writer.mutex:
        require_power(writer.board, writer.state)
        change = plan_probe(writer.board, writer.state, table, jump)
        from_the_table = change.values.keys() & table.codes.keys()
        intent = {name: change.values[name] for name in from_the_table if name not in writer.state.intent}
        writer.session.send(change, intent, read_replies, action="probe")
    return lengths


def load_video(writer: Writer, values: Sequence[Value], inv: bool, codes: bool, chip_name: str | None) -> Plan:
    chip = writer.board.video_chip(chip_name)
    port_steps = chip.driver.video_steps(values, inv, codes)
    with writer.mutex:
        require_power(writer.board, writer.state)
        change = plan_video(writer.board, writer.state, chip, port_steps)
        log.warning("static video puts DC across the liquid crystal; keep it brief, or unplug the panel")
        return writer.session.send(change)
