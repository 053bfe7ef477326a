"""The functions of `python/src`. A `bytearray` holds doubles."""

from pathlib import Path
from typing import Protocol, type_check_only

from ._arrays import Array
from ._data import Source
from ._experiments import Request

# The JSON of an answer, and its draws.
_Reply = tuple[str, bytearray | None]
_Fields = tuple[dict[str, float], dict[str, tuple[float, float]], list[tuple[str, str]]]

VERSION: str

@type_check_only
class Trained(Protocol):
    names: list[str]
    formulas: list[tuple[str, str]]
    inputs: list[str]
    outputs: list[str]
    lengths: tuple[int, int]
    provenance: str
    def estimate_plain(self, data: object, /) -> _Fields | None: ...
    def estimate_rows(self, *channels: Array) -> tuple[bytearray, list[tuple[int, tuple[str, str]]]]: ...
    def apply(self, source: Source, draws: int | None, /) -> tuple[_Reply, list[str]]: ...
    def to_bytes(self) -> bytes: ...
    def save(self, path: Path, /) -> None: ...

def command_line(launcher: list[str], words: list[str], /) -> int: ...
def load(path: Path, /) -> Trained: ...
def from_bytes(content: bytes, /) -> Trained: ...
def train(request: Request, lengths: tuple[int, int] | None, /) -> Trained: ...
def fit(
    request: Request, data: list[Source], validation: Source | None, draws: int | None, out: Path | None, /
) -> tuple[list[_Reply], KeyboardInterrupt | None]: ...
def run(
    request: Request, out: Path | None, runs: int | None, revision: str | None, quick: bool, verbose: bool, /
) -> Path: ...
def simulate(
    request: Request, count: int, samples: int | None, /
) -> tuple[list[str], list[str], list[str], bytearray]: ...
