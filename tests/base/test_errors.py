import pickle

import pytest

import el_gamma


@pytest.mark.parametrize("kind", [el_gamma.RefusedError, el_gamma.HardwareError, el_gamma.BusyError])
def test_an_error_keeps_its_problem_and_its_fix_apart(kind):
    error = pickle.loads(pickle.dumps(kind("one; two", fix="three")))
    assert (error.problem, error.fix, str(error)) == ("one; two", "three", "one; two; three")
    assert (kind("alone").problem, kind("alone").fix, str(kind("alone"))) == ("alone", "", "alone")
