"""Launches the CUDA kernels of kernels/cuda/frames.

- For frames of up to 4096 points a block is persistent: it steps through consecutive frames, keeps its window
  and twiddles in registers, and loads the next frame while it transforms this one. Frames at the edges take a
  slower path.
- With `lengths`, a block stays within one signal, and only fills the frames that are not that signal's own.
- Samples are loaded in pairs. A frame at an odd address is loaded in two halves, and paired in shared memory.
- Mel bands are summed four bins at a time, as `bands.py` lays them out. A band's frames are neighbours in the
  result, so a warp that has several frames trades its sums until neighbouring lanes store neighbours.
- A module's window and filters are arrays of the call, since they may change on the device. Kernels read such
  a window as it is, and lay_out_bank.cu lays the filters out before each use.
"""
