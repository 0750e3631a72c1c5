"""Pairs each input with an output, and works through them."""

import argparse
import itertools
import os
import warnings
from collections.abc import Callable, Collection
from contextlib import nullcontext
from pathlib import Path

from .report import USER_ERRORS, complain, progress

_COMPANIONS = (".json", ".sigmf-data")  # These are read with the file beside them.
_NAMES_SHOWN = 20


def _files_in(folder: Path, readable: Collection[str], output: Path) -> list[Path]:
    """It names what it leaves out."""
    visible = sorted(path for path in folder.iterdir() if path.name[0] != ".")
    files = [path for path in visible if path.suffix.lower() in readable and path.is_file()]
    taken, stems = {*files, output}, {path.stem for path in files}
    others = (path for path in visible if path not in taken)
    left = [path for path in others if not (path.suffix.lower() in _COMPANIONS and path.stem in stems)]
    if left:
        names = ", ".join(path.name + "/" * path.is_dir() for path in left[:_NAMES_SHOWN])
        more = f" and {len(left) - _NAMES_SHOWN} more" * (len(left) > _NAMES_SHOWN)
        complain(f"left out {names}{more}; to read them, give them as inputs", folder, "warning")
    if not files:
        raise ValueError(f"{folder}: the folder holds no {', '.join(sorted(readable))} file")
    return files


def _inputs(options: argparse.Namespace, readable: Collection[str]) -> list[Path]:
    found: list[Path] = []
    for path in options.inputs:
        found += _files_in(path, readable, Path(options.output)) if path.is_dir() else [path]
    return list({path.resolve(): path for path in found}.values())


def _distinct_names(inputs: list[Path], suffix: str) -> list[str]:
    """Names that differ even where the file system ignores case."""
    taken: dict[str, str] = {}
    for path in inputs:
        stems = itertools.chain([path.stem, path.name], (f"{path.name}-{n}" for n in itertools.count(2)))
        stem = next(stem for stem in stems if stem.casefold() not in taken)
        taken[stem.casefold()] = stem + suffix
    return list(taken.values())


def _outputs(inputs: list[Path], options: argparse.Namespace) -> list[Path]:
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
    """Call ``work(input, output)`` for each input. Report failures, carry on, and say if all went well."""
    inputs = _inputs(options, readable)
    outputs = _outputs(inputs, options)
    protected = {_identity(path) for path in (*inputs, *also_read)}
    for output in outputs:
        if _identity(output) in protected:
            raise ValueError(f"{output} would overwrite an input; choose another -o")
    may_replace = options.overwrite or outputs == [Path(options.output)]
    folder = outputs[0].parent
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        results = []
        with progress("files", len(inputs), "file") if len(inputs) > 1 else nullcontext() as bar:
            for pair in zip(inputs, outputs, strict=True):
                results.append(_attempt(work, *pair, may_replace))
                if bar is not None:
                    bar.update()
    finally:
        for path in created:
            if not any(path.iterdir()):
                path.rmdir()
    return all(results)


def _attempt(work: Callable[[Path, Path], None], source: Path, target: Path, may_replace: bool) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: complain(str(message), source, "warning")
        try:
            if not may_replace and os.path.lexists(target):
                raise ValueError(
                    f"{target} exists already; give --overwrite to replace it, or choose another -o"
                )
            work(source, target)
        except USER_ERRORS as error:
            complain(error, source)
            return False
    return True
