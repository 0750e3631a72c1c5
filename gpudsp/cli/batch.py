"""Pairs each input with an output, and works through them."""

import argparse
import itertools
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from .jobs import results_of
from .report import USER_ERRORS, complain, progress

_COMPANIONS = (".json", ".sigmf-data")  # These are read with the file beside them.
_NAMES_SHOWN = 20

_present_input: ContextVar[Path | None] = ContextVar("present_input", default=None)


def _files_in(folder: Path, readable: Collection[str], output: Path, is_recursive: bool) -> list[Path]:
    """It names what it leaves out. A link to a folder could lead in a circle, so none is followed."""
    visible = sorted(path for path in folder.iterdir() if path.name[0] != ".")
    files = [path for path in visible if path.suffix.lower() in readable and path.is_file()]
    visible = [path for path in visible if not (path.is_dir() and output.is_dir() and path.samefile(output))]
    folders = [path for path in visible if is_recursive and path.is_dir() and not path.is_symlink()]
    taken, stems = {*files, *folders, output}, {path.stem for path in files}
    others = (path for path in visible if path not in taken)
    left = [path for path in others if not (path.suffix.lower() in _COMPANIONS and path.stem in stems)]
    if left:
        names = ", ".join(path.name + "/" * path.is_dir() for path in left[:_NAMES_SHOWN])
        more = f" and {len(left) - _NAMES_SHOWN} more" * (len(left) > _NAMES_SHOWN)
        complain(f"left out {names}{more}; to read them, give them as inputs", folder, "warning")
    for subfolder in folders:
        try:
            files += _files_in(subfolder, readable, output, is_recursive)
        except OSError as error:
            complain(error, subfolder, "warning")
    return files


def _inputs(options: argparse.Namespace, readable: Collection[str]) -> dict[Path, Path]:
    """Return each input, with its path below the folder that was given, or else its name."""
    found: dict[Path, tuple[Path, Path]] = {}
    for given in options.inputs:
        files = (
            _files_in(given, readable, Path(options.output), options.recursive) if given.is_dir() else [given]
        )
        if not files:
            hint = "; give --recursive to read its subfolders" * (
                not options.recursive and any(map(Path.is_dir, given.iterdir()))
            )
            raise ValueError(f"{given}: the folder holds no {', '.join(sorted(readable))} file{hint}")
        for path in files:
            found[path.resolve()] = path, path.relative_to(given) if given.is_dir() else Path(path.name)
    return dict(found.values())


def _distinct_names(inputs: Collection[Path], suffix: str) -> list[Path]:
    """Names that differ even where the file system ignores case."""
    taken: dict[str, Path] = {}
    for path in inputs:
        stems = itertools.chain([path.stem, path.name], (f"{path.name}-{n}" for n in itertools.count(2)))
        names = (path.parent / (stem + suffix) for stem in stems)
        name = next(name for name in names if str(name).casefold() not in taken)
        taken[str(name).casefold()] = name
    return list(taken.values())


def _outputs(inputs: Collection[Path], options: argparse.Namespace) -> list[Path]:
    output, suffixes = Path(options.output), options.suffixes
    is_many = len(inputs) > 1 or options.inputs[0].is_dir()
    if (
        output.is_dir()
        or options.output.endswith(("/", os.sep))
        or (is_many and output.suffix.lower() not in suffixes)
    ):
        return [
            output / name
            for name in _distinct_names(inputs, f".{options.format}" if options.format else suffixes[0])
        ]
    if is_many:
        raise ValueError(f"several inputs need a folder for -o, got the file name {output}")
    if output.suffix.lower() not in suffixes:
        raise ValueError(f"-o must end in {' or '.join(suffixes)}, or in / for a folder, got {output}")
    if options.format and output.suffix.lower() != f".{options.format}":
        raise ValueError(f"--format {options.format} contradicts -o {output}")
    return [output]


def _identity(path: Path) -> object:
    """Return a value that is the same for every name of one file, through links and where case is ignored."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()


def for_each_file(
    options: argparse.Namespace,
    readable: Collection[str],
    work: Callable[[Path, Path], None],
    also_read: Collection[Path] = (),
) -> bool:
    """Call ``work(input, output)`` for each input. Report failures, carry on, and say if all went well.

    The work finds each input's relative path in ``options.names``.
    """
    inputs = options.names = _inputs(options, readable)
    outputs = _outputs(inputs.values(), options)
    protected = {_identity(path) for path in (*inputs, *also_read)}
    for output in outputs:
        if _identity(output) in protected:
            raise ValueError(f"{output} would overwrite an input; choose another -o")
    may_replace = options.overwrite or outputs == [Path(options.output)]
    pairs = list(zip(inputs, outputs, strict=True))
    if options.skip_existing:  # An output appears only when it is whole.
        pairs = [(source, target) for source, target in pairs if not target.exists()]
    tasks = [partial(_attempt, work, *pair, may_replace) for pair in pairs]
    folders = {target.parent for _, target in pairs}
    created = {path for folder in folders for path in (folder, *folder.parents) if not path.exists()}
    results = []
    try:
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
        with (
            _warnings_as_lines(),
            progress("files", len(tasks), "file") if len(tasks) > 1 else nullcontext() as bar,
            closing(results_of(tasks, options.jobs)) as outcomes,
        ):
            for outcome in outcomes:
                results.append(outcome)
                if bar is not None:
                    bar.update()
    finally:
        for path in sorted(created, reverse=True):
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()
    return all(results)


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Show each warning once for each input that causes it."""
    shown: set[tuple[str, Path | None]] = set()

    def show(message: object, *place: object, **more: object) -> None:
        if (line := (str(message), _present_input.get())) not in shown:
            shown.add(line)
            complain(*line, "warning")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def _attempt(work: Callable[[Path, Path], None], source: Path, target: Path, may_replace: bool) -> bool:
    _present_input.set(source)
    try:
        if not may_replace and os.path.lexists(target):
            raise ValueError(f"{target} exists already; give --overwrite to replace it, or --skip-existing")
        work(source, target)
    except USER_ERRORS as error:
        complain(error, source)
        return False
    return True
