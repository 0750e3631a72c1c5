// A mixed-radix Stockham FFT of FFT_LENGTH points, which a team holds in registers, SLOTS to a thread.
#pragma once

#include "../common/butterflies.h"
#include "team.cuh"

constexpr int STAGES = sizeof(RADICES) / sizeof(RADICES[0]);

template <int S>
struct Stage {
  static constexpr int RADIX = RADICES[S];
  static constexpr int DONE =
      Stage<S - 1>::DONE * Stage<S - 1>::RADIX;  // length of the finished sub-transforms
  static constexpr int BUTTERFLIES = FFT_LENGTH / RADIX;
  static constexpr int ROUNDS = (BUTTERFLIES + THREADS - 1) / THREADS;

  // Calls visit(slot, butterfly, leg) for each point that the thread holds in this stage.
  template <typename Visit>
  static INLINE void each(int thread, Visit visit) {
    UNROLL
    for (int round = 0; round < ROUNDS; ++round) {
      const int j = thread + round * THREADS;
      if ((round + 1) * THREADS > BUTTERFLIES && j >= BUTTERFLIES) continue;
      UNROLL
      for (int leg = 0; leg < RADIX; ++leg) visit(leg * ROUNDS + round, j, leg);
    }
  }

  // Calls visit(slot, index in the row): the order of the first stage's inputs and the last one's outputs.
  template <typename Visit>
  static INLINE void each_point(int thread, Visit visit) {
    each(thread, [&](int slot, int j, int leg) { visit(slot, j + leg * BUTTERFLIES); });
  }

  // Each stage's twiddles start where those of the stage before it end.
  static INLINE int twiddle_index(int j, int leg) { return leg * DONE + j % DONE; }

  // Where a butterfly's result goes in the tile. The pitches are chosen to avoid bank conflicts.
  static INLINE int place(int group, int leg, int offset) {
    constexpr int GROUP_PITCH = GROUP_PITCHES[S], LEG_PITCH = LEG_PITCHES[S];
    return group * GROUP_PITCH + leg * LEG_PITCH + offset;
  }
};

template <>
struct Stage<-1> {
  static constexpr int RADIX = 1, DONE = 1;
};

using FirstStage = Stage<0>;
using LastStage = Stage<STAGES - 1>;

// A thread's entries of a table. A kernel that WALKS over many rows reads them once, into registers.
class Entries {
 public:
  INLINE void hold(int slot, const Factor* entry) {
    if constexpr (WALKS) held_[slot] = *entry;
  }
  INLINE Factor get(int slot, const Factor* entry) const { return WALKS ? held_[slot] : *entry; }

 private:
  Factor held_[SLOTS];
};

class Stockham {
 public:
  INLINE Stockham(const Team& team, const Factor* twiddles) : team_(team), table_(twiddles) { hold<1>(); }

  template <int S = 0>
  INLINE void transform(Point (&v)[SLOTS]) const {
    using This = Stage<S>;
    if constexpr (S > 0) {
      exchange<Stage<S - 1>, This>(v);
      This::each(team_.thread, [&](int slot, int j, int leg) {
        if (leg > 0) v[slot] = v[slot] * twiddles_[S].get(slot, table_ + This::twiddle_index(j, leg));
      });
    }
    UNROLL
    for (int round = 0; round < This::ROUNDS; ++round) {
      Point legs[This::RADIX];
      UNROLL
      for (int leg = 0; leg < This::RADIX; ++leg) legs[leg] = v[leg * This::ROUNDS + round];
      butterfly(legs);
      UNROLL
      for (int leg = 0; leg < This::RADIX; ++leg) v[leg * This::ROUNDS + round] = legs[leg];
    }
    if constexpr (S + 1 < STAGES) transform<S + 1>(v);
  }

 private:
  template <int S>
  INLINE void hold() {
    if constexpr (S < STAGES) {
      Stage<S>::each(team_.thread, [&](int slot, int j, int leg) {
        if (leg > 0) twiddles_[S].hold(slot, table_ + Stage<S>::twiddle_index(j, leg));
      });
      hold<S + 1>();
    }
  }

  template <typename From, typename To>
  INLINE void exchange(Point (&v)[SLOTS]) const {
    const auto writes = [&](auto move) {
      From::each(team_.thread, [&](int slot, int j, int leg) {
        move(slot, From::place(j / From::DONE, leg, j % From::DONE));
      });
    };
    const auto reads = [&](auto move) {
      To::each(team_.thread, [&](int slot, int j, int leg) {
        const int group = j / To::DONE + leg * (To::BUTTERFLIES / To::DONE);
        move(slot, From::place(group, j / From::DONE % From::RADIX, j % From::DONE));
      });
    };
    team_.exchange(v, v, writes, reads);
  }

  const Team& team_;
  const Factor* const table_;
  Entries twiddles_[STAGES];
};
