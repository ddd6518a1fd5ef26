"""A changed value is noticed however the function reaches it, and the same problem is never taken for another."""

import json
import os
import subprocess
import sys
import textwrap
import types

import pytest
from helpers import ROOT

import raydhh
from raydhh.fingerprints.fingerprint import changes_since, fingerprint, own_changes
from raydhh.problems.sources import to_problem

pytestmark = pytest.mark.filterwarnings("error:.*cannot be watched")

HEAD = """
import argparse, collections, dataclasses, datetime, decimal, enum, functools, itertools, logging, os, pathlib
import random, sys, tempfile, threading, time, types, typing
import numpy as np
"""
# Each defines `f`, in which VALUE is reached; and what the message must name.
REACHED = {
    "global": ("LOAD = VALUE\ndef f(x): return LOAD * x", "LOAD was 1 and is 2"),
    "imported": ("from settings import LOAD\ndef f(x): return LOAD * x", "LOAD was 1 and is 2"),
    "module": ("import settings\ndef f(x): return settings.LOAD * x", "settings.LOAD was 1"),
    "module's function": ("from settings import load\ndef f(x): return load() * x", "load: LOAD was 1"),
    "module as argument": ("import settings\ndef g(s): return s.LOAD\ndef f(x): return g(settings)", "settings.LOAD"),
    "module by getattr": ("import settings\ndef f(x): return getattr(settings, 'LO' + x)", "settings.LOAD"),
    "imported when called": ("def f(x):\n from settings import LOAD\n return LOAD", "module settings"),
    "in a comprehension": ("LOAD = VALUE\ndef f(x): return [LOAD * y for y in x]", "LOAD"),
    "in a branch": ("A, B = 0, VALUE\ndef f(x): return max(x, A if x else B)", "B was"),
    "in a handler": ("A = VALUE\ndef f(x):\n try: return 1 / x\n except Exception: return A", "A was"),
    "closure": ("def make(a): return lambda x: a * x\nf = make([VALUE])", "function(a)"),
    "default": ("A = VALUE\ndef f(x, a=A): return a * x", "function(a)"),
    "keyword default": ("A = VALUE\ndef f(x, *, a=A): return a * x", "function(a)"),
    "partial": ("def g(a, x): return a * x\nf = functools.partial(g, np.array([VALUE]))", "argument 1"),
    "partial by name": ("def g(x, **k): return k\nf = functools.partial(g, load=VALUE)", "function(load)"),
    "partial of installed": ("f = functools.partial(np.multiply, VALUE)", "argument 1"),
    "callable": ("class M:\n def __call__(s, x): return s.a\nf = M()\nf.a = VALUE", "function.a was"),
    "method": ("class M:\n def g(s, x): return s.h()\n def h(s): return s.a\nm = M()\nm.a = VALUE\nf = m.g", ".a was"),
    "class attribute": ("class C: a = VALUE\ndef f(x): return C.a", "C.a was"),
    "class that is built": ("A = VALUE\nclass C:\n def __init__(s): s.a = A\ndef f(x): return C().a", "A was"),
    "method of what is built": ("A = VALUE\nclass C:\n def g(s): return A\ndef f(x): return C().g()", "A was"),
    "parent's method": (
        "class A:\n def g(s): return s.a\nclass B(A):\n def g(s): return super().g()\n"
        "b = B()\nb.a = VALUE\ndef f(x): return b.g()",
        "b.a was",
    ),
    "property": ("class C:\n @property\n def a(s): return s._a\nc = C()\nc._a = VALUE\nf = lambda x: c.a", "c._a"),
    "slots": ("class C: __slots__ = ('a',)\nc = C()\nc.a = VALUE\ndef f(x): return c.a", "c.a was"),
    "attribute with a setter": (
        "class C:\n def set_a(s, a): s.a = a\nc = C()\nc.set_a(VALUE)\ndef f(x): return vars(c)",
        "c.a was",
    ),
    "dataclass": (
        "@dataclasses.dataclass\nclass C: a: int\nc = C(VALUE)\ndef f(x): return dataclasses.asdict(c)",
        "c.a was",
    ),
    "named tuple": ("c = collections.namedtuple('C', 'a')(VALUE)\ndef f(x): return c.a", "c differs"),
    "arguments": ("args = argparse.Namespace(a=VALUE)\ndef f(x): return args.a", "args.a was"),
    "function's attribute": ("def f(x): return f.a\nf.a = VALUE", "f.a was"),
    "nested dict": ("C = {'a': {'b': VALUE}}\ndef f(x): return C['a']['b']", "C['a']['b'] was"),
    "dict by computed key": ("C = {'a': VALUE}\ndef f(x): return C[x]", "C['a'] was"),
    "dict's keys": ("C = {'aVALUE': 0}\ndef f(x): return C.get(x)", "C differs"),
    "beside a counter": ("C = {'a': VALUE, 'n': 0}\ndef f(x):\n C['n'] += 1\n return max(C.values())", "C['a']"),
    "beside what is set": ("C = dict(a=0)\nC['a'] = VALUE\ndef f(x):\n C.update(x)\n return dict(C)", "C['a']"),
    "beside an element": ("K = np.zeros(2)\nK[1] = VALUE\ndef f(x):\n K[0] = x\n return K.sum()", "K differs"),
    "work array": ("K = np.array([VALUE, 0])\ndef f(x):\n K[1:] = x\n return K.sum()", None),
    "changed copy": ("C = [VALUE]\ndef g(c):\n c = c.copy()\n c.append(0)\n return c\nf = lambda x: g(C)", "C differs"),
    "large array": ("K = np.zeros(100_000)\nK[50_000] = VALUE\ndef f(x): return K @ x", "K differs"),
    "set": ("S = {'a', 'b', VALUE}\ndef f(x): return x in S", "S differs"),
    "text": ("S = 'alloy VALUE'\ndef f(x): return S", "S differs"),
    "path": ("P = pathlib.Path.cwd() / 'VALUE.csv'\ndef f(x): return P.read_text()", "P differs"),
    "ini file": (
        "import configparser\nC = configparser.ConfigParser()\nC.read_string('[a]\\nb = VALUE')\n"
        "def f(x): return C.getfloat('a', 'b')",
        "C['a']['b'] differs",
    ),
    "template": ("import string\nT = string.Template('$x VALUE')\nf = lambda x: T.substitute(x)", "T.template"),
    "pydantic": (
        "import pydantic\nclass C(pydantic.BaseModel): a: int\nc = C(a=VALUE)\nf = lambda x: dict(c)",
        "c.a was",
    ),
    "decimal": ("D = decimal.Decimal(VALUE)\ndef f(x): return D", "D differs"),
    "enum": ("E = enum.Enum('E', 'a1 a2')\nMODE = E.aVALUE\ndef f(x): return MODE", "MODE differs"),
    "installed function": ("g = [0, np.sin, np.cos][VALUE]\ndef f(x): return g(x)", "was sin and is cos"),
    "chosen function": ("g = [0, lambda x: x + 1, lambda x: x - 1][VALUE]\nf = lambda x: g(x)", "code of g"),
    "optional function": ("g = [0, None, lambda x: x][VALUE]\nf = lambda x: map(g, x)", "g was None"),
    "other kind": ("class M:\n def __call__(s, x): return 1\nf = [0, M(), lambda x: 2][VALUE]", "code of function"),
    "list of functions": ("A = VALUE\nG = [lambda x: A] * 200\ndef f(x): return [g(x) for g in G]", "A was"),
    "cached function": ("A = VALUE\n@functools.cache\ndef g(x): return A\ndef f(x): return g(x)", "A was"),
    "np.vectorize": ("A = VALUE\ng = np.vectorize(lambda x: A)\ndef f(x): return g(x)", "A was"),
    "numba": ("import numba\nA = VALUE\n@numba.njit\ndef f(x): return A * x", "A was"),
    "own decorator": (
        "def times(a):\n return lambda g: functools.wraps(g)(lambda x: a * g(x))\nf = times(VALUE)(abs)",
        "function(a)",
    ),
    "long chain": (
        "class N:\n def g(s): return s.next.g() if s.next else s.a\nn = None\nfor a in [VALUE] + [0] * 1200:\n"
        " m = N()\n m.next, m.a, n = n, a, m\ndef f(x): return n.g()",
        "n.next",
    ),
    "cycle": ("A = [VALUE]\nA.append(A)\ndef f(x): return A", "A differs"),
    "data frame": (
        "import pandas\nT = pandas.DataFrame({'a': [VALUE], 'b': ['c']})\nf = lambda x: T.a[0]",
        "T differs",
    ),
    "sparse": ("import scipy.sparse\nK = scipy.sparse.csr_array([[VALUE, 0]])\nf = lambda x: K @ x", "K differs"),
    "interpolator": (
        "from scipy.interpolate import CubicSpline\ng = CubicSpline([0, 1], [0, VALUE])\nf = lambda x: g(x)",
        "g.",
    ),
    "built-in problem": ("import raydhh\nP = raydhh.get_problem('zdtVALUE')\nf = lambda x: P.evaluate(x)", "P.name"),
    "pymoo": ("from pymoo.problems import get_problem\nf = get_problem('zdtVALUE')", "was ZDT1 and is ZDT2"),
    "pymoo's parameter": ("from pymoo.problems.many import DTLZ4\nf = DTLZ4(alpha=VALUE)", "alpha was 1"),
    "pymoo's wrapper": (
        "from pymoo.constraints.as_penalty import ConstraintsAsPenalty\nfrom pymoo.problems import get_problem\n"
        "f = ConstraintsAsPenalty(get_problem('bnh'), penalty=VALUE)",
        "penalty was 1",
    ),
    "pymoo's functions": (
        "from pymoo.problems.functional import FunctionalProblem\nA = VALUE\n"
        "f = FunctionalProblem(1, [lambda x: A, sum], xl=0, xu=1)",
        "A was",
    ),
    "own pymoo problem": (
        "from pymoo.core.problem import Problem\nclass P(Problem):\n def _evaluate(s, X, out): out['F'] = s.a * X\n"
        "f = P(1, xl=0, xu=1)\nf.a = VALUE",
        "function.a was",
    ),
}
# Each defines `f`, whose answers depend neither on VALUE nor on how often it was called.
HARMLESS = {
    "counter": "n = 0\ndef f(x):\n global n\n n += 1",
    "counter in a closure": "def make(n=0):\n def f(x):\n  nonlocal n\n  n += 1\n return f\nf = make()",
    "counter in a list": "n = [0]\ndef f(x): n[0] += 1 if x else 2",
    "counter in a dict": "C = {'n': 0, 'a': 1}\ndef f(x):\n c = C\n c['n'] += 1\n return len(C)",
    "counter by key": "C = {'a': 0}\ndef f(x, k='a'): C[k] += 1",
    "counter on itself": "def f(x): f.n += 1\nf.n = 0",
    "counter on a class": "class M:\n n = 0\n def __call__(s, x):\n  M.n += 1\n  return vars(s)\nf = M()",
    "counter in a module": "import settings\ndef f(x): settings.CALLS += 1",
    "counter in a method": "class M:\n def g(s): s.n += 1\nm = M()\nm.n = 0\ndef f(x): return [m][0].g()",
    "counting iterator": "n = itertools.count()\ndef f(x): next(n)",
    "history": "H = []\ndef f(x): H.append([y for y in [x] if y] or x)",
    "history by a helper": "H = []\ndef note(h, x): h.append(x)\ndef f(x): note(H, x)",
    "history by a partial": "def g(h, x): h.append(x)\nf = functools.partial(g, [])",
    "history by key": "H = collections.defaultdict(list)\ndef f(x): H[x].append(x)",
    "history in a frame": "import pandas\nT = pandas.DataFrame({'a': []})\ndef f(x): T.loc[len(T)] = x",
    "cache": "C = {}\ndef f(x):\n if x not in C: C[x] = x\n return C[x]",
    "cache by text": "C = {}\ndef f(x): return C.setdefault(str(x), x)",
    "cache in a default": "def f(x, c={}): c[x, x] = x",
    "lru_cache": "@functools.lru_cache\ndef f(x): return x",
    "cached property": "class M:\n @functools.cached_property\n def a(s): return 1\nm = M()\nf = lambda x: (m.a, m)",
    "loaded once": "M = None\ndef f(x):\n global M\n M = M or object()",
    "work array": "W = np.empty(9)\ndef f(x):\n W[:] = x\n return W.sum()",
    "array as out": "W = np.zeros(1)\ndef f(x): np.add(x, W, out=W)",
    "open file": "LOG = open(os.devnull, 'a')\ndef f(x): print(x, file=LOG)",
    "other stream": "import io\nLOG = [0, io.StringIO(), sys.stderr][VALUE]\ndef f(x): LOG.flush()",
    "progress bar": "from rich.progress import Progress\nP = Progress()\nT = P.add_task('')\ndef f(x): P.advance(T)",
    "logger and lock": "log, lock = logging.getLogger('a'), threading.Lock()\ndef f(x):\n with lock: log.debug(x)",
    "random generators": "a, b = np.random.default_rng(), random.Random()\ndef f(x): a.random(), b.random()",
    "start time": "T, D = time.time(), [datetime.datetime.now()]\ndef f(x): return time.time() - T, D",
    "scratch folder": "D = tempfile.TemporaryDirectory()\nP = [D.name + '/a']\ndef f(x): return P",
    "addresses": "class C: pass\nS = {object(), C(), C}, {C(): 1}\ndef f(x): return S",
    "command line": "from sys import argv\nargv.append(VALUE)\ndef f(x): return argv, sys.argv, os.environ",
    "other argument": "args = argparse.Namespace(a=1, b=VALUE)\ndef g(args): return args.a\nf = lambda x: g(args)",
    "other setting": "import settings\ndef f(x): return settings.FIXED",
    "other key": "C = {'a': 1, 'b': VALUE}\ndef f(x): return C['a']",
    "other attribute": "class M:\n def __call__(s, x): return [s.a for _ in 'a']\nf = M()\nf.a, f.b = 1, VALUE",
    "annotations, as Python 3.14 keeps them": (
        "N = VALUE\nclass C:\n a = 1\nC.__annotate_func__ = lambda _: {'a': N}\nc = C()\ndef f(x): return vars(c)"
    ),
    "comments": "def f(x):\n 'VALUE'\n return x  # VALUE",
    "pymoo's state": (
        "from pymoo.core.problem import Problem\nclass P(Problem):\n n = 0\n def _evaluate(s, X, out):\n"
        "  s.n += 1\n  out['F'] = X\nf = P(1, xl=0, xu=1)\nf.pool = VALUE"
    ),
    "pymoo's front": "from pymoo.problems import get_problem\nf = get_problem('zdt1')\nif VALUE > 1: f.pareto_front()",
}


@pytest.fixture(params=["file", "prompt"])
def define(request, here, monkeypatch):
    """Builds a problem from text, each time as a new process would."""
    monkeypatch.syspath_prepend(here)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def build(text, value):
        sys.modules.pop("settings", None)
        (here / "settings.py").write_text(f"LOAD = {value}\nFIXED = CALLS = 0\ndef load(): return LOAD\n")
        text, module = HEAD + text.replace("VALUE", str(value)), types.ModuleType("model")
        if request.param == "file":
            module.__file__ = str(here / "model.py")
            (here / "model.py").write_text(text)
        monkeypatch.setitem(sys.modules, "model", module)
        exec(compile(text, getattr(module, "__file__", "<string>"), "exec"), vars(module))
        f = module.f
        return raydhh.Problem(f, bounds=[(0, 1)], objectives=2) if callable(f) else to_problem(f)

    build.has_file = request.param == "file"
    yield build
    sys.modules.pop("settings", None)


def described(problem):
    return json.loads(json.dumps({"fingerprint": fingerprint(problem)}))


def changes(stored, problem):
    return changes_since(stored, problem, fingerprint(problem))


@pytest.mark.parametrize("case", REACHED)
def test_a_changed_value_is_named(case, define):
    text, named = REACHED[case]
    stored = described(define(text, 1))
    assert changes(stored, define(text, 1)) == ""
    if named is None:  # only its assignment tells
        named = "assignment to K" if define.has_file else ""
    assert named in changes(stored, define(text, 2))


@pytest.mark.parametrize("case", HARMLESS)
def test_what_is_no_part_of_the_model_may_change(case, define):
    """The first process had called the function before the run, and was killed, so only the code can tell."""
    used = define(HARMLESS[case], 1)
    for x in (0.25, 0.5):
        used.evaluate([[x] * used.n_var]) if "pymoo" in case else used.function(x)
    stored = described(used)
    assert changes(stored, define(HARMLESS[case], 2)) == ""


def test_changes_that_the_code_does_not_show_are_seen_after_a_search(define):
    text = "A, H = VALUE, [[]]\ndef f(x):\n for h in H: h.append(A)"
    problem = define(text, 1)
    stored = described(problem)
    problem.function(0)
    assert changes(stored, problem) == "H differs"
    stored["fingerprint"]["changing"] = own_changes(stored["fingerprint"], problem)
    assert changes(stored, problem) == "" and changes(stored, define(text, 2)) == "A was 1 and is 2"


def test_a_file_that_was_edited_since_its_import_is_a_change(define, here):
    problem = define("import settings\ndef f(x): return settings.LOAD", 1)
    stored = described(problem)
    (here / "settings.py").write_text("LOAD = 2")
    assert "settings.LOAD is not what its file holds now" in changes(stored, problem)
    assert own_changes(stored["fingerprint"], problem) == []


def test_a_global_that_is_gone_is_a_change(define):
    text = "if VALUE == 1: A = 3\ndef f(x): return A"
    assert changes(described(define(text, 1)), define(text, 2)) == "A was 3 and is undefined"


def test_the_options_of_a_choice_are_watched():
    class Alloy:
        def __init__(self, density):
            self.density = density

    def problem(density):
        return raydhh.Problem(abs, variables={"alloy": raydhh.Choice([Alloy(density)])}, objectives=2)

    assert changes(described(problem(2.7)), problem(7.8)) == "alloy['Alloy'].density was 2.7 and is 7.8"


def test_built_in_problems_differ_by_their_options_only():
    stored = described(raydhh.get_problem("wfg4", n_var=24))
    assert changes(stored, raydhh.get_problem("wfg4", k=4)) == ""
    assert "k was 4 and is 6" in changes(stored, raydhh.get_problem("wfg4", n_var=24, k=6))


def test_text_is_never_stored(define):
    assert "hunter" not in str(described(define("C = {'key': 'hunter2'}\nT = 'hunter2'\nf = lambda x: (C, T)", 1)))


def test_an_object_that_cannot_be_read_is_named_and_the_rest_is_watched(define):
    text = "import pandas\nclass K:\n def __array__(s): raise OSError\nK.__module__ = 'pandas'\nA = VALUE\nk = K()\n"
    with pytest.warns(UserWarning, match="k cannot be watched for changes .OSError"):
        stored = described(define(text + "f = lambda x: (k, A)", 1))
        assert "A was 1" in changes(stored, define(text + "f = lambda x: (k, A)", 2))


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_a_fingerprint_from_another_python_holds(python, here):
    """Each was stored by that Python, in another folder."""
    stored = {"fingerprint": json.loads((ROOT / f"tests/data/fingerprints/python-{python}.json").read_text())}
    text = (ROOT / "tests/data/fingerprints/watched_model.py").read_text()
    for name, edit in {"same": ("", ""), "value": ("7.8", "7.9"), "code": ("mass, -", "-mass, ")}.items():
        (here / f"watched_{name}.py").write_text(text.replace(*edit))
        assert bool(changes(stored, to_problem(f"watched_{name}.py:problem"))) == (name != "same")


def test_hash_seeds_do_not_count():
    script = textwrap.dedent("""
        import raydhh
        from raydhh.fingerprints.fingerprint import fingerprint
        NAMES = set("abcdefgh")
        SIZES = {(name, 1): frozenset(NAMES - {name}) for name in NAMES}, {name: 1 for name in NAMES}
        def f(x): return NAMES, SIZES, x in {"a", "b", "c", "d"}
        print(fingerprint(raydhh.Problem(f, bounds=[(0, 1)], objectives=2)))
    """)
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second and b"SIZES" in first


@pytest.mark.timeout(60)
def test_an_installed_object_that_holds_its_own_methods_is_walked_to_an_end():
    from pymoo.core.problem import Problem

    theirs = Problem(n_var=1, n_obj=2, xl=0, xu=1)
    theirs.hooks = [[theirs.bounds, theirs.has_bounds]]
    ours = raydhh.Problem(lambda x: theirs.evaluate(x), bounds=[(0, 1)], objectives=2)
    before = fingerprint(ours)
    theirs.xu = theirs.xu * 2
    assert "(theirs).xu differs" in changes_since({"fingerprint": before}, ours, fingerprint(ours))
