"""Counting the work of a call in steps, which no machine's speed changes.

A step is a line of Python, a character that a method of the input passes over, or a move of a
backtracking matcher that follows each call of one of the package's patterns.
"""

import re
import sys
from re import _constants as op
from re import _parser

_SCANS = "lower upper isupper islower isascii split strip replace count translate encode".split()  # noqa: SIM905
_CLASSES = {
    op.CATEGORY_DIGIT: r"\d",
    op.CATEGORY_NOT_DIGIT: r"\D",
    op.CATEGORY_SPACE: r"\s",
    op.CATEGORY_NOT_SPACE: r"\S",
    op.CATEGORY_WORD: r"\w",
    op.CATEGORY_NOT_WORD: r"\W",
}
_ANCHORS = {op.AT_BEGINNING: "^", op.AT_END: "$", op.AT_BOUNDARY: r"\b", op.AT_NON_BOUNDARY: r"\B"}
_ANCHORS |= {op.AT_BEGINNING_STRING: r"\A", op.AT_END_STRING: r"\Z"}
_CHARACTERS_A_STEP = 4


class Meter:
    def __init__(self, monkeypatch):
        self.steps = 0
        for name, module in list(sys.modules.items()):
            for key, value in list(vars(module).items()) if name.startswith("scain_torch") else ():
                if isinstance(value, re.Pattern) and isinstance(value.pattern, str):
                    monkeypatch.setattr(module, key, Followed(value, self))

    def of(self, work, text):
        def count(frame, event, _):
            self.steps += 1
            return count

        def enter(frame, event, _):
            return count if "scain_torch" in frame.f_code.co_filename else None

        self.steps, earlier = 0, sys.gettrace()
        sys.settrace(enter)
        try:
            work(self._counted(text))
        finally:
            sys.settrace(earlier)
        return self.steps

    def _counted(self, text):
        def scanning(name):
            def method(text, *arguments):
                self.steps += len(text) // _CHARACTERS_A_STEP
                return getattr(str, name)(text, *arguments)

            return method

        return type("Counted", (str,), {name: scanning(name) for name in _SCANS})(text)


class Followed:
    """A pattern that gives the real one's results, and counts the moves that they take."""

    def __init__(self, pattern, meter):
        self._real, self._meter, self._tree, self._steps = pattern, meter, None, {}

    def __getattr__(self, name):
        real = getattr(self._real, name)
        if not callable(real):
            return real

        def call(*arguments, **options):
            text, *bounds = arguments[1:2] if name == "sub" else arguments
            start, stop = (*bounds, None, None)[:2] if name != "split" else (None, None)
            self._follow(name, str(text)[:stop], max(start or 0, 0))
            return real(*arguments, **options)

        return call

    def _follow(self, method, text, start):
        self._tree = self._tree or list(_parser.parse(self._real.pattern, self._real.flags))
        while start <= len(text):
            ends = self._ends(self._tree, text, start)
            end = next((each for each in ends if method != "fullmatch" or each == len(text)), None)
            if method.endswith("match") or (method == "search" and end is not None):
                return
            start = max(end or 0, start + 1)

    def _ends(self, parts, text, at):
        """Where `parts` can end from `at`, in the order that they are tried."""
        if not parts:
            yield at
            return
        for middle in self._part(*parts[0], text, at):
            yield from self._ends(parts[1:], text, middle)

    def _part(self, kind, value, text, at):
        self._meter.steps += 1
        if kind is op.BRANCH:
            for branch in value[1]:
                yield from self._ends(list(branch), text, at)
        elif kind is op.SUBPATTERN:
            yield from self._ends(list(value[3]), text, at)
        elif kind in (op.MAX_REPEAT, op.MIN_REPEAT, op.POSSESSIVE_REPEAT):
            yield from self._repeated(kind, *value, text, at)
        elif kind in (op.ASSERT, op.ASSERT_NOT):
            start = at - value[1].getwidth()[0] * (value[0] < 0)
            found = start >= 0 and next(self._ends(list(value[1]), text, start), None) is not None
            yield from [at] * (found == (kind is op.ASSERT))
        elif kind is op.GROUPREF:
            yield from [at + 1] * (at < len(text))
        else:
            if (key := (kind, id(value))) not in self._steps:
                self._steps[key] = re.compile(_source(kind, value), self._real.flags & ~re.X).match
            if found := self._steps[key](text, at):
                yield found.end()

    def _repeated(self, kind, least, most, body, text, at):
        """Each round takes the body's first match, which is all that most patterns here have."""
        ends = [at]
        while True:
            if kind is op.MIN_REPEAT and len(ends) > least:
                yield ends[-1]
            end = next(self._ends(list(body), text, ends[-1]), None) if len(ends) <= most else None
            if end in (None, ends[-1]):
                break
            ends.append(end)
        if kind is not op.MIN_REPEAT:
            yield from ends[least:][::-1][: 1 if kind is op.POSSESSIVE_REPEAT else None]


def _source(kind, value):
    """Of a part that takes one step."""
    if kind is op.IN:
        return "[" + "".join(_source(*each) for each in value) + "]"
    if kind is op.RANGE:
        return "-".join(re.escape(chr(each)) for each in value)
    if kind in (op.LITERAL, op.NOT_LITERAL):
        return re.escape(chr(value)).join(("[^", "]") if kind is op.NOT_LITERAL else ("", ""))
    fixed = {op.ANY: ".", op.NEGATE: "^", op.FAILURE: "(?!)"}
    return fixed.get(kind) or (_CLASSES if kind is op.CATEGORY else _ANCHORS)[value]
