"""The hint for a missing extra fits the way in which the product was installed."""

import sys

import pytest

from el_gamma._base.errors import install_hint


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "el-gamma"
    (home / "bin").mkdir(parents=True)
    monkeypatch.setattr(sys, "prefix", str(home))
    monkeypatch.setattr(sys, "executable", str(home / "bin/python"))
    monkeypatch.setenv("PATH", str(home / "bin"))
    return home


def test_pipx(home):
    (home / "pipx_metadata.json").write_text("{}")
    assert install_hint("plot") == 'pipx runpip el-gamma install "el-gamma[plot]"'


def test_uv_is_given_the_earlier_extras_and_the_source(home):
    (home / "uv-receipt.toml").write_text('[tool]\nrequirements = [{ name = "el-gamma", extras = ["sheets"] }]')
    assert install_hint("plot").startswith('uv tool install --force "el-gamma[plot,sheets] @ file://')


def test_pip_is_named_in_full_unless_it_is_the_one_on_the_path(home):
    assert install_hint("plot") == f'{sys.executable} -m pip install "el-gamma[plot]"'
    (home / ("bin/pip.exe" if sys.platform == "win32" else "bin/pip")).touch(0o755)
    assert install_hint("plot") == 'pip install "el-gamma[plot]"'


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no sudo")
def test_an_environment_that_is_roots_needs_sudo(home, monkeypatch):
    monkeypatch.setattr("os.access", lambda path, mode: False)
    assert install_hint("plot").startswith(f"sudo {home}/bin/python")
