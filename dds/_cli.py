"""The command `dds`."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

import dds
from dds._api.conflict import minimal_conflict_of
from dds._api.ranging import ranging
from dds._common.extras import import_extra
from dds._data.intervals import require_linear_rows
from dds._data.status import PROVEN
from dds._data.tables import conflict_table, ranges_table
from dds._data.text import escaped
from dds._driver.settings import SETTINGS, Settings, checked_settings
from dds.io._json import result_as_json
from dds.io._text.files import write_text, write_whole

PROVEN_EXIT, UNPROVEN_EXIT, BAD_INPUT_EXIT, INTERRUPTED_EXIT = 0, 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names in any locale
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            return _solve(_parser().parse_args(arguments))
        except (ValueError, OSError, MemoryError, ImportError) as error:
            _say(f"error: {_cause(error)}")
            return BAD_INPUT_EXIT
        except KeyboardInterrupt:
            _say("interrupted")
            return INTERRUPTED_EXIT


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="dds", description="An interior-point solver for convex optimization.")
    parser.add_argument("--version", action="version", version=f"dds {_version()}")
    solve = parser.add_subparsers(dest="command", required=True).add_parser(
        "solve",
        help="solve the problem in a file",
        description="The log goes to standard error, the result to standard output.",
        epilog="Exit code: 0 for optimal, infeasible or unbounded; 1 for inaccurate or unknown; "
        "2 for bad input.",
        allow_abbrev=False,
    )
    add = solve.add_argument
    formats = ".mps, .qps, .lp, .eo, .cbf or .dat-s, plain or compressed"
    add("file", type=Path, metavar="FILE", help=formats)
    add("--relax", action="store_true", help="drop the integrality of variables")
    add(
        "--ranging", action="store_true", help="after crossover, show where the basis stays optimal"
    )
    add("--minimal-conflict", action="store_true", help="if infeasible, show the rows to blame")
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--output", type=Path, metavar="FILE", help="save the whole result as JSON")
    add("--plot", type=Path, metavar="FILE", help="save a convergence plot (.png, .svg, .pdf)")
    add("-q", "--quiet", dest="verbose", action="store_false", help="print no log")
    add("-v", "--verbose", action="store_true", default=True, help="print the log (the default)")
    settings = solve.add_argument_group("settings")
    for name, setting in SETTINGS.items():
        if setting.plain_type is None:
            continue
        kind: dict[str, Any] = {"type": setting.plain_type}
        if setting.plain_type is bool:
            kind = {"action": argparse.BooleanOptionalAction if setting.default else "store_true"}
        # One that is not given is not passed on, so `solve` has the defaults.
        flag, meaning = (
            "--" + name.replace("_", "-"),
            "classic: " * setting.is_classic + setting.meaning,
        )
        settings.add_argument(flag, default=argparse.SUPPRESS, help=meaning, **kind)
    return parser


def _version() -> str:
    try:
        return metadata.version("dds-solver")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _solve(options: argparse.Namespace) -> int:
    # Whatever can be refused is refused before the long part.
    _check_outputs(options.file, [path for path in (options.output, options.plot) if path])
    save_plot = _plot_saver(options.plot) if options.plot else None
    settings = {name: value for name, value in vars(options).items() if name in SETTINGS}
    if options.ranging:
        settings["crossover"] = True
    checked = checked_settings(settings)

    problem = dds.read(options.file, relax=options.relax)
    if options.minimal_conflict:
        require_linear_rows(problem, "a minimal conflict")
    result = dds.solve(problem, **settings)
    fields, tables = _analyses(problem, result, checked, options)
    document = result_as_json(problem, result, **fields) if options.json or options.output else ""
    _show(document if options.json else "\n".join([f"{result!r}\n", *tables]))
    if options.output:
        write_text(options.output, [document])
    if save_plot:
        save_plot(result)
    return PROVEN_EXIT if result.status in PROVEN else UNPROVEN_EXIT


def _analyses(
    problem: dds.Problem, result: dds.Result, settings: Settings, options: argparse.Namespace
) -> tuple[dict[str, Any], list[str]]:
    """What the flags add to the result: as fields of the JSON, and as text."""
    fields: dict[str, Any] = {"basis": result.basis} if settings.crossover else {}
    tables = []
    if options.ranging:
        ranges = None if result.basis is None else ranging(problem, result)
        fields["ranges"] = ranges and dict(zip(ranges._fields, ranges, strict=True))
        if ranges and not options.json:
            tables.append(ranges_table(problem, result, ranges))
    if options.minimal_conflict:
        conflict = minimal_conflict_of(problem, result, settings)
        fields["minimal_conflict"] = [dict(zip(c._fields, c, strict=True)) for c in conflict]
        if conflict:
            tables.append(conflict_table(conflict))
    return fields, tables


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    taken = {os.path.realpath(source)}
    for path in outputs:
        if path.is_dir():
            raise ValueError(f"{path} is a folder")
        if not path.parent.is_dir():
            raise ValueError(f"{path}: the folder {path.parent} does not exist")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{path}: no permission to write")
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is named twice, and would be overwritten")
        taken.add(os.path.realpath(path))


def _plot_saver(path: Path) -> Callable[[dds.Result], None]:
    figure = import_extra("matplotlib.figure", "plot").Figure((7, 4.2), layout="constrained")
    kind = path.suffix.lower().removeprefix(".")
    if kind not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path}: unknown image format: the name should end in .png, .svg or .pdf")

    def save(result: dds.Result) -> None:
        result.plot(ax=figure.add_subplot())
        write_whole(path, lambda stream: figure.savefig(stream, format=kind, dpi=150))

    return save


def _show(text: str) -> None:
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        # The reader has seen enough. Python would complain when it flushes again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"


def _say(message: str) -> None:
    print("dds:", escaped(message.replace("\n", " ")), file=sys.stderr)
