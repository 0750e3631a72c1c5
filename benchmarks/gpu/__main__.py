"""Runs the GPU's benchmark."""

from .command import main

if __name__ == "__main__":
    raise SystemExit(main())
