"""Finding the answer in what a program printed. It is the last object or none, never an earlier one."""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from raydhh.core.names import fold

_STRING = r'"(?:[^"\\\r\n]|\\.)*+"'
_BRACE, _BRACE_OR_STRING = re.compile(r"\{"), re.compile(rf"[{{}}]|{_STRING}")
_OPENING = re.compile(r"""\{[ \t]*+(?:["'“\\}\r\n]|[\w ]++[:=]|\Z)""")
_TERMINAL_CODE = re.compile(r"\x1b\[[\d;?]*[A-Za-z]|[\x00\x08\ufeff]")
_LINE_START = re.compile(r"(?:\A|[\r\n])[^\S\r\n]*\Z")
_INNER_PLACE = re.compile(r"""(?:["']\s*:|[,\[])\s*\Z""")
_BAD_NEWS = re.compile(r"""\b(?:ERROR|FATAL)\b|(?i:diverg|\bfailed\b|abort|"error"\s*:\s*")""")
_LOOK_BACK = 400
# As C and Fortran print them. Fortran drops the letter of an exponent that has three digits.
_STRING_OR_NUMBER = re.compile(
    rf"{_STRING}|(?<=[:,\[\s])(?P<sign>[+-]?)(?:(?P<nan>nan(?:\(\w*\))?)|(?P<infinity>inf(?:inity)?)"
    r"|(?P<digits>(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[ed](?P<power>[+-]?\d+)|(?P<bare>[+-]\d{3}))?)(?=[,\]}\s])",
    re.IGNORECASE | re.ASCII,
)


class _Span(NamedTuple):
    start: int
    end: int
    is_closed: bool


def read_json(text: str) -> Any:
    """JSON, whose numbers may also be `-nan`, `inf`, `.5`, `+5.` or `1D3`."""
    try:
        return json.loads(_STRING_OR_NUMBER.sub(_as_json, text))
    except (ValueError, RecursionError) as error:
        cause = error.msg if isinstance(error, json.JSONDecodeError) else "too large"
        raise ValueError(f"the program's answer is not JSON ({cause}): {text.strip()!r:.200}") from None


def last_object(text: str, names: Iterable[str], is_cut: bool = False) -> Any:
    """`names` are the keys of an answer. If `is_cut`, the text is only the end of what was printed."""
    text = _TERMINAL_CODE.sub("", text)
    spans = [span for span in _outermost(text) if _is_object(text, span)]
    if not spans:
        raise ValueError(f"the program wrote no output.json and printed no JSON object; it printed {text[-200:]!r}")
    # A log line may quote other objects after an answer that has a line of its own.
    keys = set(map(fold, names))
    last = next((span for span in reversed(spans) if not _is_in_a_log_line(text, span, keys)), spans[-1])
    last = last if _follows(_LINE_START, text, last) else spans[-1]
    if _follows(_INNER_PLACE, text, last):
        if is_cut:
            raise ValueError("the program's last object is too long to be printed; write it to output.json")
        last = next((span for span in reversed(spans) if span <= last and not span.is_closed), last)
    if not last.is_closed:
        raise ValueError(f"the program's last object is not complete: {text[last.start :].strip()!r:.200}")
    return read_json(text[last.start : last.end])


def _outermost(text: str) -> list[_Span]:
    """Pairs of braces that no other pair holds, and braces that are never closed."""
    pairs, opened, place = list[_Span](), list[int](), 0
    while found := (_BRACE_OR_STRING if opened else _BRACE).search(text, place):
        place = found.end()
        if found[0] == "{":
            opened.append(found.start())
        elif found[0] == "}":
            start = opened.pop()
            while pairs and pairs[-1].start > start:
                pairs.pop()
            pairs.append(_Span(start, place, True))
        elif "{" in found[0] and not _follows_a_mark(text, found.start()):
            place = found.start() + 1  # a stray quote in a log line must not hide an object
    return sorted([*pairs, *(_Span(start, len(text), False) for start in opened)])


def _follows_a_mark(text: str, place: int) -> bool:
    return text[max(0, place - _LOOK_BACK) : place].rstrip().endswith(("{", "[", ",", ":"))


def _follows(pattern: re.Pattern[str], text: str, span: _Span) -> bool:
    return bool(pattern.search(text[max(0, span.start - _LOOK_BACK) : span.start]))


def _is_object(text: str, span: _Span) -> bool:
    """Whether it is meant as one, unlike `{1, 2}` or `{step}`."""
    if _OPENING.match(text, span.start):
        return True
    if span.is_closed:
        return bool(re.search(r'"\s*:', text[span.start : span.end]))
    return _follows(_LINE_START, text, span)


def _is_in_a_log_line(text: str, span: _Span, keys: set[str]) -> bool:
    if not span.is_closed or _follows(_LINE_START, text, span):
        return False
    own, before = text[span.start : span.end], text[max(0, span.start - _LOOK_BACK) : span.start]
    if _BAD_NEWS.search(before.splitlines()[-1] + own):
        return False
    return keys.isdisjoint(map(fold, [*re.split(r"""["'{}:,=\\]""", own), *own.split('"')]))


def _as_json(found: re.Match[str]) -> str:
    if found["sign"] is None:
        return found[0]
    sign, power = found["sign"].strip("+"), found["power"] or found["bare"]
    if not (digits := found["digits"]):
        return "NaN" if found["nan"] else f"{sign}Infinity"
    if found["bare"] and "." not in digits:
        return found[0]
    return sign + "0" * digits.startswith(".") + digits + "0" * digits.endswith(".") + (f"e{power}" if power else "")
