"""The plan that loads static video levels."""

from .._base.plan import PinChange
from .._boardfile.description import Description
from .._boardfile.names import Request
from ..chips._spec import ChipSpec
from .state import Change, State, one_after_another, pin_change
from .writes import plan_write


def plan_video(board: Description, state: State, chip: ChipSpec, port_steps: list[PinChange]) -> Change:
    """The settings that the video channels depend on, then the port's pins."""
    now = state.settings(board.settings_of[chip])
    settings = {chip.full_name(name): now[name] for name in chip.driver.video_settings}
    return one_after_another(plan_write(board, state, Request({}, settings)), pin_change([*port_steps]))
