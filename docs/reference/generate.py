"""Write the reference from the docstrings and the help texts: python docs/reference/generate.py"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import typer.main

import gprules
from gprules.cli import app

# What the manual teaches outside the top level.
ELSEWHERE = ("gprules.report.write_report", "gprules.report.write_plot", "gprules.rules.export.export")
HEAD = "<!-- Written by generate.py. Change the docstrings and help texts, and run it again. -->"


class Entry(NamedTuple):
    """A public function, class, method or property."""

    name: str
    subject: object

    @property
    def is_property(self):
        return isinstance(self.subject, property | cached_property)

    @property
    def source(self):
        subject = getattr(self.subject, "fget", None) or getattr(self.subject, "func", self.subject)
        return ast.parse(textwrap.dedent(inspect.getsource(subject))).body[0]

    @property
    def declared(self):
        """Each parameter's or field's type as the source has it, which no library's version changes."""
        source, types = self.source, {}
        if isinstance(source, ast.ClassDef):
            types = {
                line.target.id: line.annotation for line in source.body if isinstance(line, ast.AnnAssign)
            }
            source = next((line for line in source.body if getattr(line, "name", "") == "__init__"), None)
        if source:
            types |= {own.arg: own.annotation for own in ast.walk(source.args) if isinstance(own, ast.arg)}
        return {name: _as_written(kind) for name, kind in types.items() if kind}

    @property
    def returns(self):
        kind = getattr(self.source, "returns", None)
        return _as_written(kind) if kind else "None"

    @property
    def parameters(self):
        if self.is_property or (inspect.isclass(self.subject) and issubclass(self.subject, Exception)):
            return []
        found = inspect.signature(self.subject).parameters.values()
        return [own for own in found if own.name != "self" and not own.name.startswith("_")]

    @property
    def sections(self):
        """The docstring's parts by their titles. Its prose is under ""."""
        text = inspect.cleandoc(self.subject.__doc__ or "")
        titles = "Args|Attributes|Returns|Yields|Raises|Examples?"
        prose, *rest = re.split(rf"^({titles}):\n", text, flags=re.MULTILINE)
        bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
        return {"": prose.strip()} | dict(zip(rest[::2], bodies, strict=True))

    def items(self, *titles):
        """The `name: meaning` lines of these sections."""
        text = "\n".join(self.sections.get(title, "") for title in titles)
        lines = re.sub(r"\n +", " ", text).splitlines()
        return {
            name.lstrip("*"): meaning for name, _, meaning in (line.partition(": ") for line in lines if line)
        }


def _as_written(annotation):
    return ast.unparse(annotation).strip("'")


def entries() -> Iterator[Entry]:
    for name in sorted(gprules.__all__, key=lambda name: name[0].isupper()):
        subject = getattr(gprules, name)
        yield Entry(name, subject)
        for member, value in vars(subject).items() if inspect.isclass(subject) else ():
            kinds = (property, cached_property, classmethod, staticmethod)
            if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, kinds)):
                yield Entry(f"{name}.{member}", getattr(subject, member))
    for path in ELSEWHERE:
        module, _, name = path.rpartition(".")
        yield Entry(path, getattr(import_module(module), name))


def commands():
    return typer.main.get_command(app).commands


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _code(text):
    return f"`{text}`" if text else ""


def _default(value):
    if inspect.isfunction(value):
        return value.__name__
    is_plain = isinstance(value, str | int | float | tuple | None)
    return re.sub(r"<function (\w+) at \w+>", r"\1", repr(value)) if is_plain else "..."


def _call(entry):
    words = []
    for own in entry.parameters:
        if own.kind == own.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "")
        words.append(stars + own.name + ("" if own.default is own.empty else f"={_default(own.default)}"))
    result = "" if inspect.isclass(entry.subject) else f" -> {entry.returns}"
    return textwrap.fill(f"{entry.name}({', '.join(words)}){result}", 110, subsequent_indent="    ")


def _described(entry):
    sections, types = entry.sections, entry.declared
    is_member = "." in entry.name and entry.name not in ELSEWHERE
    yield f"{'###' if is_member else '##'} {entry.name}"
    yield f"```text\n{f'{entry.name}: {entry.returns}' if entry.is_property else _call(entry)}\n```"
    yield sections[""]
    for title, word in (("Args", "Argument"), ("Attributes", "Attribute")):
        if rows := [(_code(name), _code(types.get(name)), text) for name, text in entry.items(title).items()]:
            yield _table((word, "Type", "Meaning"), rows)
    yield from (f"**{title}:** {sections[title]}" for title in ("Returns", "Yields") if title in sections)
    yield from (f"**Raises** `{error}`: {text}" for error, text in entry.items("Raises").items())
    yield from (f"```text\n{sections[title]}\n```" for title in ("Example", "Examples") if title in sections)


def python_page():
    found = list(entries())
    top = [entry for entry in found if entry.name in (*gprules.__all__, *ELSEWHERE)]
    index = ", ".join(f"[`{entry.name}`](#{entry.name.lower().replace('.', '')})" for entry in top)
    parts = [part for entry in found for part in _described(entry)]
    return "\n\n".join(["# Python reference", HEAD, index, *parts]) + "\n"


def _option(own):
    if not own.opts[0].startswith("-"):
        name = (own.metavar or own.name).upper()
    else:
        value = "" if own.is_flag else f" {own.metavar or own.name.upper()}"
        name = ", ".join(own.opts) + value
    default = "" if own.default is None or own.default is False else _code(str(own.default))
    meaning, _, in_words = (own.help or "").removesuffix("]").partition("[default: ")
    return (
        _code(name),
        "required" if own.required else in_words or default,
        meaning.strip() if in_words else own.help or "",
    )


def commands_page():
    index = ", ".join(f"[`{name}`](#gprules-{name})" for name in commands())
    exits = "A command exits with 0 on success, and with 2 if it cannot use its input or write its output."
    parts = ["# Command reference", HEAD, index, exits]
    for name, command in commands().items():
        rows = [_option(own) for own in command.params if not own.hidden]
        parts += [
            f"## gprules {name}",
            inspect.cleandoc(command.help),
            _table(("", "Default", "Meaning"), rows),
        ]
    return "\n\n".join(parts) + "\n"


PAGES = {"python.md": python_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
