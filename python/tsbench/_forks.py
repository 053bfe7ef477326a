"""The threads of polars, which writes a study's tables, do not survive a fork."""

import os

from ._errors import Error

_owner: int | None = None


def claim_polars(work: str) -> None:
    """Refuses work that would wait for ever, in a fork of a process that has used those threads."""
    global _owner
    _owner = _owner or os.getpid()
    if _owner != os.getpid():
        cause = "this process is a fork of one that has run a study"
        raise Error(f'cannot {work}, since {cause}; use multiprocessing.get_context("spawn")')
