"""Pairs each input with an output, and works through them."""

import argparse
import itertools
import os
import warnings
from collections.abc import Callable, Collection
from contextlib import nullcontext
from pathlib import Path

from .report import USER_ERRORS, complain, progress


def _inputs(paths: list[Path], readable: Collection[str]) -> list[Path]:
    found = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        files = sorted(
            p for p in path.iterdir() if p.suffix.lower() in readable and p.is_file() and p.name[0] != "."
        )
        if not files:
            raise ValueError(f"{path}: the folder holds no {', '.join(sorted(readable))} file")
        found += files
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
    """The same for every name of one file: through links, and where case is ignored."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()


def for_each_file(
    options: argparse.Namespace,
    readable: Collection[str],
    work: Callable[[Path, Path], None],
    also_read: Collection[Path] = (),
) -> bool:
    """Call ``work(input, output)`` for each input. Report failures, carry on, and say if all went well."""
    inputs = _inputs(options.inputs, readable)
    outputs = _outputs(inputs, options)
    protected = {_identity(path) for path in (*inputs, *also_read)}
    for output in outputs:
        if _identity(output) in protected:
            raise ValueError(f"{output} would overwrite an input; choose another -o")
    folder = outputs[0].parent
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        results = []
        with progress("files", len(inputs), "file") if len(inputs) > 1 else nullcontext() as bar:
            for pair in zip(inputs, outputs, strict=True):
                results.append(_attempt(work, *pair))
                if bar is not None:
                    bar.update()
    finally:
        for path in created:
            if not any(path.iterdir()):
                path.rmdir()
    return all(results)


def _attempt(work: Callable[[Path, Path], None], source: Path, target: Path) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: complain(str(message), source, "warning")
        try:
            work(source, target)
        except USER_ERRORS as error:
            complain(error, source)
            return False
    return True
