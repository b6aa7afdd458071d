"""A modelling tool's options and log as the settings of a solve."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from os import PathLike
from typing import Any, TextIO

from dds._driver.settings import SETTINGS

LogPath = str | PathLike[str] | None

_FLAGS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


class _Tee:
    def __init__(self, streams: list[TextIO]) -> None:
        self._streams = streams

    def write(self, text: str) -> None:
        for stream in self._streams:
            stream.write(text)
            stream.flush()


@contextmanager
def settings_with_log(
    options: Mapping[str, Any], console: TextIO | None, path: LogPath
) -> Iterator[dict[str, Any]]:
    """The log goes to both `console` and `path`. With neither, the option `verbose` decides."""
    settings = {name: _typed(name, value) for name, value in options.items() if value is not None}
    with ExitStack() as files:
        streams = [] if console is None else [console]
        if path:
            streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
        if streams:
            settings["verbose"] = _Tee(streams)
        yield settings


def _typed(name: str, value: Any) -> Any:
    """The tools write options for command lines, so their users give text, and 0 for False.

    What cannot be read is left for the solve to refuse.
    """
    kind = SETTINGS[name].plain_type if name in SETTINGS else None
    if kind is bool:
        return _FLAGS.get(str(value).lower(), value)
    if kind is not None and isinstance(value, str):
        with suppress(ValueError):
            return kind(value)
    return value
