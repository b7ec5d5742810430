"""Benchmark text as one run of numbers, each of which remembers its line."""

import re
from array import array
from bisect import bisect_right
from dataclasses import dataclass, field

from gprules.errors import InputError
from gprules.formats.source import lines
from gprules.shop import limits

COMMENT = re.compile(r"#|//|%|\+\+\+|---|===")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_FOREIGN = re.compile(r"[^0-9.\s+-]")
_WORD = re.compile(r"\S+")
_WORDED_HEADER = re.compile(r"[a-z. _]*jobs[\s:=]*(\d+)[a-z.,;\s_]*machines[\s:=]*(\d+)\D*", re.ASCII | re.I)
_LONG_LINE = 100_000


@dataclass
class Numbers:
    """`sections` holds where the captions `Times` and `Machines` stand, if the file has them."""

    file: str
    values: "array[float]" = field(default_factory=lambda: array("d"))
    line_starts: "array[int]" = field(default_factory=lambda: array("q"))
    line_numbers: "array[int]" = field(default_factory=lambda: array("q"))
    sections: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def header(self) -> int:
        """How many numbers the first line holds."""
        return self.line_starts[1] if len(self.line_starts) > 1 else len(self)

    def place(self, position: int) -> str:
        return f"{self.file}, line {self.line_numbers[bisect_right(self.line_starts, position) - 1]}"

    def count(self, position: int, what: str, most: int | None = None) -> int:
        if position >= len(self.values):
            raise self.cut_short(what)
        value = self.values[position]
        if value < 1 or not value.is_integer() or (most is not None and value > most):
            allowed = "of 1 or more" if most is None else f"from 1 to {most}"
            raise InputError(
                f"{self.place(position)}: {what} must be a whole number {allowed}, not {value:g}."
            )
        return int(value)

    def cut_short(self, expected: str) -> InputError:
        return InputError(
            f"{self.place(len(self))}: the file ends too early (truncated?): expected {expected}."
        )

    def require_header(self, sizes: tuple[int, ...], content: str) -> None:
        if self.header not in sizes:
            raise InputError(f"{self.place(0)}: the header must hold {content}, not {self.header} numbers.")

    def require_end(self, position: int, advice: str = "") -> None:
        extra = len(self) - position
        if extra:
            amount = "1 number is" if extra == 1 else f"{extra:,} numbers are"
            raise InputError(f"{self.place(position)}: {amount} left over after the last job.{advice}")


def worded_header(line: str) -> str | None:
    """The two numbers of a line such as "Nb of jobs 2 Nb of Machines 3" or "jobs: 2, machines: 3"."""
    match = _WORDED_HEADER.fullmatch(line.strip()[:200])
    return f"{match[1]} {match[2]}" if match else None


def scan(text: str, file: str) -> Numbers:
    """Skip comments and the captions above the header. Any other word must be a number."""
    numbers = Numbers(file)
    limits.require_at_most(limits.MAX_ROWS, text.count("\n"), "lines", file)
    worded: tuple[int, str] | None = None
    for number, whole in enumerate(lines(text), 1):
        line = COMMENT.split(whole, maxsplit=1)[0].strip()
        if not line:
            continue
        caption = line[:20].casefold().rstrip(": ")
        is_section = caption in ("times", "machines") and caption not in numbers.sections
        if not numbers.values and (sizes := worded_header(line)):
            worded = number, sizes
            continue
        # A caption may give the sizes and still be followed by a header.
        if worded and (is_section or _NUMBER.match(line)):
            if line.split(maxsplit=2)[:2] != worded[1].split():
                _add_line(numbers, *worded)
            worded = None
        if numbers.values and is_section:
            numbers.sections[caption] = len(numbers)
        elif numbers.values or _NUMBER.match(line):
            _add_line(numbers, number, line)
    if not numbers.values:
        raise InputError(f"{file}: no shop found: the file has neither a table nor a line of numbers.")
    return numbers


def _add_line(numbers: Numbers, number: int, line: str) -> None:
    start, place = len(numbers), f"{numbers.file}, line {number}"
    numbers.line_starts.append(start)
    numbers.line_numbers.append(number)
    limits.require_at_most(limits.MAX_CELLS, start, "numbers", place)
    if len(line) < _LONG_LINE and not _FOREIGN.search(line):
        try:
            numbers.values.extend(map(float, line.split()))
            return
        except ValueError:
            del numbers.values[start:]
    for match in _WORD.finditer(line):
        word = match[0]
        if not _NUMBER.fullmatch(word):
            raise InputError(f"{place}: expected a number, not {word[:40]!r}.")
        # The header's mean flexibility is not used, so its comma can do no harm.
        if "," in word and len(numbers.line_starts) > 1:
            raise InputError(f"{place}: write {word[:40]!r} with a decimal point and no other mark.")
        numbers.values.append(float(word.replace(",", ".")))
