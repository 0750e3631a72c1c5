// The tables of a sparse filter bank. They follow each other in one array, so that a kernel takes one
// pointer. gpudsp/_core/frames/cuda/bands.py makes them on the host, and lay_out_bank.cu on the device.
#pragma once

#include "cuda/base/group.cuh"

// A round is what a warp does at one go. Each lane takes a group at each step, and lane i adds to band i %
// bands.
struct alignas(16) Round {
  int first_band, bands, first_step, steps;
};

// Bin k goes into `depth` bands, from `first_band` on.
struct alignas(8) Reach {
  int first_band, depth;
};

// gpudsp/_core/frames/cuda/bands.py packs this struct.
struct BankSize {
  int64 rounds, steps;
};

struct BankTables {
  Round* rounds;
  Group* weights;  // There is a group for each step and lane.
  int* places;     // They say in bytes where the bins lie that the weights multiply.
  // Only the backward pass has the rest: a reach for each bin, and then weights (depth, bins).
  Reach* reaches;

  INLINE BankTables(const void* start, const BankSize& size)
      : rounds(static_cast<Round*>(const_cast<void*>(start))),
        weights(reinterpret_cast<Group*>(rounds + size.rounds)),
        places(reinterpret_cast<int*>(weights + size.steps * 32)),
        reaches(reinterpret_cast<Reach*>(places + size.steps * 32)) {}

  INLINE Real* transposed_weights(int bins) const { return reinterpret_cast<Real*>(reaches + bins); }
};
