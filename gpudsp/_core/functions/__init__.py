"""Frame functions: the user's mathematics of one frame, between our analysis and one of our endings.

1. `tracer.py` calls the function on stand-ins (`values.py`), which record a `Graph` of real-valued nodes.
2. `operation.py` joins that graph to a framing and an ending. Its pullbacks are operations of the same kind,
   whose graphs come from `derivatives.py`.
3. `cuda` prints the graph into a kernel, and `cpu` turns it into instructions for an interpreter. Without
   either, `composed.py` evaluates it on blocks of frames.

A graph holds no number and no array of the user's, so new values need no new kernel.
"""
