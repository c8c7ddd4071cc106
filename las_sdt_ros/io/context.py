"""What a reader may need to know beside the file."""

from dataclasses import dataclass, field
from pathlib import Path

from ..pipeline.anchors import Anchors
from ..pipeline.rounds.screening import listed
from ..pipeline.settings import InputError, Settings


@dataclass(frozen=True)
class Context:
    settings: Settings = field(default_factory=Settings)
    anchors: Anchors = field(default_factory=Anchors)
    chosen: frozenset[str] = frozenset()  # the parameters that the user has set
    rate: float = 0.0  # rounds a second, for a log with no times
    tag: str = ""  # the one to take, of a log that holds several


class Tags:
    """Lets one tag's rows through. Those of several would make one track that jumps about."""

    def __init__(self, path: Path, chosen: str) -> None:
        self._path, self._chosen = path, Anchors.key(chosen)
        self._seen: dict[str, bool] = {}
        self._since_second = 0

    def admit(self, tag: str) -> bool:
        if tag not in self._seen:
            if len(self._seen) > 256:
                return Anchors.key(tag) == self._chosen
            self._seen[tag] = not self._chosen or Anchors.key(tag) == self._chosen
        if not self._chosen and len(self._seen.keys() - {""}) > 1:
            # A few more rows show the other tags.
            self._since_second += 1
            if self._since_second > 1000:
                self.close()
            return False
        return self._seen[tag]

    def close(self) -> None:
        tags = [each for each in self._seen if each]
        if not self._chosen and len(tags) > 1:
            raise InputError(f"{self._path}: holds the tags {listed(tags)}; choose one with --tag")
        if self._chosen and self._chosen not in map(Anchors.key, tags):
            held = f"only {listed(tags)}" if tags else "nor any other"
            raise InputError(f"{self._path}: does not name the tag given by --tag, {held}")
