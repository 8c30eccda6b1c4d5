import pytest

from el_gamma._base.errors import worded_for


@pytest.fixture(autouse=True)
def at_the_prompt():
    """Fixes name flags, as most users see them."""
    with worded_for("prompt"):
        yield
