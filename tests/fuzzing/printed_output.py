"""A solver that prints its iterations among other text. Only the last may be taken for its answer."""

import math

from raydhh.programs.printed_answers import last_object

CHATTER = [
    "SOLVER 1.0",
    "",
    "step {3} of {9}",
    'a 5" pipe',
    "done }",
    "{1, 2}",
    "it's {",
    "größe: 3",
    "[=====>   ]",
    "x:",
]
BEFORE = ["", "", " ", "   ", "\t", "\x1b[2K", "\x1b[1;32m", "\ufeff", "iteration 3: ", "[12:00:01] ", '6" mesh ']
SPECIAL = {
    "nan": math.nan,
    "-nan": math.nan,
    "NaN": math.nan,
    "-nan(ind)": math.nan,
    "inf": math.inf,
    "-Inf": -math.inf,
}
SPECIAL |= {"+Infinity": math.inf, "0.25-100": 0.25e-100, "1.5+200": 1.5e200}
UNREADABLE = ["*******", "1,5", "1.#INF", "", "0x1p3", "1.2.3", "--1", "1e", "5 5", "007", "(1.0,2.0)", "12-100"]


def _number(rng):
    """Its text and its value, which is None if there is none."""
    if (draw := rng.random()) < 0.15:
        return rng.choice(list(SPECIAL.items())) if draw < 0.1 else (rng.choice(UNREADABLE), None)
    value = rng.randint(-999, 999) / rng.choice([1, 8, 1024])
    plain, exponent = repr(value), f"{value:.16E}"
    forms = [plain, f"{value:+.10f}", f"{value:20.10f}", exponent, exponent.replace("E", "D"), plain.removesuffix("0")]
    return rng.choice([*forms, plain.replace("0.", ".") if abs(value) < 1 else plain]), value


def _object(rng):
    (a, first), (b, second) = _number(rng), _number(rng)
    gap, decoy = rng.choice([" ", "", "\n", "\n  ", "\r\n"]), '{"a": 7777, "b": 7777}'
    others = [
        f'"start":{gap}{decoy}',
        f'"steps": [{gap}{decoy},{gap}{decoy}{gap}]',
        '"log": "} {\\"a\\": 7777, nan .5"',
    ]
    members = [f'"a": {a}', f'"b":{b}', *rng.sample(others, rng.randint(0, 2))]
    rng.shuffle(members)
    return "{" + gap + f",{gap}".join(members) + gap + "}", None if None in (first, second) else [first, second]


def check(rng, _):
    before, end, is_plain, text = rng.choice(BEFORE), rng.choice(["\n", "\r\n", "\r", "\n\n"]), rng.random() < 0.5, ""
    for _ in range(rng.randint(0, 3)):
        text += "" if is_plain else rng.choice(CHATTER) + "\n"
        text += (before if is_plain else rng.choice(BEFORE)) + _object(rng)[0] + end
    last, expected = _object(rng)
    if (draw := rng.random()) < 0.15:
        last, expected = last[: rng.randrange(1, len(last) - 1)], None
    elif draw < 0.2:
        last, expected = last.replace('"', rng.choice(["'", ""])), None
    text += before + last + rng.choice(["", "\n", "\n" + "done" * is_plain + rng.choice(CHATTER) * (not is_plain)])
    try:
        answer = last_object(text, ["a", "b"])
    except ValueError as error:
        assert "the program" in str(error) and not (is_plain and expected), (text, error)
        return "refused"
    assert expected and repr([float(answer["a"]) + 0, float(answer["b"]) + 0]) == repr(expected), (text, answer)
    return "read"
