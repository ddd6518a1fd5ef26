"""Loading users' Python files."""

import pytest

import raydhh
from raydhh import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


def test_a_script_without_a_guard_is_read_up_to_its_search(here):
    (here / "eager.py").write_text(
        "import raydhh\nproblem = raydhh.get_problem('zdt1')\n"
        "raydhh.minimize(problem, output='never')\nraise SystemExit\n"
    )
    assert raydhh.minimize("eager.py:problem", **QUICK).evaluations == 200 and not (here / "never").exists()
    with pytest.raises(InputError, match="defines no 'problme'; the nearest is 'problem'"):
        raydhh.minimize("eager.py:problme")
