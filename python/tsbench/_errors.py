"""Exceptions and warnings, in Python's words where the library has the command's."""

import inspect
import operator
import re
import warnings
from typing import Any

# What the library takes for the path of an experiment that is a dictionary.
NO_FILE = "<experiment>"
MOST_THREADS = 1024

_KEYWORDS = {"input": "inputs", "output": "outputs", "time-format": "time_format"}
_ADVICE = re.compile(r"use --(time-format|time|censored) (\S+)$")
_OPTION = re.compile(r"--(?<![\w/-]--)(input|output|time-format|time|censored|out|draws|validate)\b")
_PLACE = re.compile(rf"^{NO_FILE}, line \d+: ")


class Error(Exception):
    """The work failed. Every exception of tsbench is one of these."""


class InputError(Error, ValueError):
    """An argument, a setting or a file is wrong."""


class NoEstimateError(Error):
    """A record gave no estimate. A rival raises it to fail one record."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


class TsbenchWarning(UserWarning):
    """A reason not to trust a result. Its text starts with its code."""

    @property
    def code(self) -> str:
        """The name by which programs know it, such as `outside-training`."""
        return str(self).partition(": ")[0]


class Note(UserWarning):
    """A choice that tsbench has made about the data or the settings."""


def reworded(message: str) -> str:
    """With keywords for the command's options, and without lines of a file that the user never wrote."""
    message = _PLACE.sub("", message)
    message = _ADVICE.sub(lambda advice: f'use {_KEYWORDS.get(advice[1], advice[1])}="{advice[2]}"', message)
    message = _OPTION.sub(lambda option: _KEYWORDS.get(option[1], option[1]) + "=", message)
    return message.replace("the file has ", "the table has ").replace("the file's ", "the table's ")


def of_library(message: str, is_input: bool) -> Error:
    return (InputError if is_input else Error)(reworded(message))


def _issue(warning: UserWarning) -> None:
    """Warns at the nearest line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


def warn(code: str, message: str) -> None:
    _issue(TsbenchWarning(f"{code}: {reworded(message)}"))


def pass_on(line: str) -> bool:
    """Issues a line of the library's if it is a warning or a note, and tells whether it was."""
    kind, _, message = line.partition(": ")
    category = {"warning": TsbenchWarning, "note": Note}.get(kind)
    if category is not None:
        _issue(category(reworded(message)))
    return category is not None


def whole(name: str, value: Any, least: int = 1, most: int = 2**63 - 1) -> int:
    """Checks an argument that counts something."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"`{name}` is {value!r}, but must be a whole number")
    number = operator.index(value)
    if not least <= number <= most:
        limit = f"at least {least}" if number < least else f"at most {most}"
        raise InputError(f"`{name}` is {number}, but must be {limit}")
    return number


def whole_or_none(name: str, value: Any, least: int = 1, most: int = 2**63 - 1) -> int | None:
    return None if value is None else whole(name, value, least, most)
