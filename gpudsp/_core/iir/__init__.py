"""Recursive filters.

Each row runs in a lane or a thread. With too few rows, they are cut into segments. Each segment first runs
from rest, to find what it adds to the state. The states are then carried along the row, and each segment runs
again from its own. The carrying sums large terms that nearly cancel, so it uses pairs of numbers for twice
the precision, and a transition matrix that is computed to 32 digits or more. An unstable filter is not cut.

A single section of more than 32 states does not fit a thread's registers. The CPU does not cut it. On a GPU a
block of threads shares its state, and its rows are cut too if it has at most 256.
"""
