// The numbers that stft.cu and mel.cu take. They are one argument, since each costs the host time at a
// launch.
#pragma once

#include "common/frames/framing.h"
#include "cuda/frames/bank_tables.cuh"
#include "cuda/frames/levels.cuh"

// gpudsp/_core/frames/cuda/stft.py packs this struct.
struct FrameJob {
  Framing framing;
  int64 run;  // A block takes ROWS frames so many times.
  Number exponent;
  Logarithm log;
  int64 bands;
  BankSize bank;
};
