// A mixed-radix Stockham FFT of FFT_LENGTH points, which a team holds in registers, SLOTS to a thread.
#pragma once

#include "common/maths/butterflies.h"
#include "cuda/base/team.cuh"

constexpr int STAGES = sizeof(RADICES) / sizeof(RADICES[0]);

struct alignas(16) TwoFactors {
  Factor first, second;
};

template <int S>
struct Stage {
  static constexpr int RADIX = RADICES[S];
  static constexpr int DONE =
      Stage<S - 1>::DONE * Stage<S - 1>::RADIX;  // The finished sub-transforms are so long.
  static constexpr int BUTTERFLIES = FFT_LENGTH / RADIX;
  static constexpr int ROUNDS = (BUTTERFLIES + THREADS - 1) / THREADS;

  // Where a whole warp has no butterfly, a branch round the arithmetic saves its instructions.
  static constexpr bool idles_a_warp(int round) {
    return ROWS == 1 && (BUTTERFLIES - round * THREADS + 31) / 32 < (THREADS + 31) / 32;
  }

  // Calls visit(slot, butterfly, leg) for every slot. In the last round, the butterfly may not exist.
  template <typename Visit>
  static INLINE void each_slot(int thread, Visit visit) {
    UNROLL
    for (int round = 0; round < ROUNDS; ++round) {
      UNROLL
      for (int leg = 0; leg < RADIX; ++leg) visit(leg * ROUNDS + round, thread + round * THREADS, leg);
    }
  }

  // Does the same, for each point that the thread holds in this stage.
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

  // These compare a slot's `index` with a constant. For most slots every thread gets the same answer, which
  // the compiler does not see by itself, and then no test is left in the code.
  static INLINE bool is_below(int slot, int index, int end) {
    const int first = slot / ROUNDS * BUTTERFLIES + slot % ROUNDS * THREADS;
    const int last = min(first + THREADS, (slot / ROUNDS + 1) * BUTTERFLIES) - 1;
    return last < end || (first < end && index < end);
  }
  static INLINE bool is_above(int slot, int index, int bound) { return !is_below(slot, index, bound + 1); }

  // The stage's twiddles start at 2 DONE. Those of legs 1 and 2, 3 and 4, and so on lie side by side, so that
  // one access reads both.
  static INLINE Factor twiddle(const Factor* table, int j, int leg) {
    if (leg == 0) return {1, 0};
    const Factor* const start = table + (leg + leg % 2) * DONE;
    if (leg % 2 == 1 && leg + 1 == RADIX) return start[j % DONE];
    const TwoFactors both = reinterpret_cast<const TwoFactors*>(start)[j % DONE];
    return leg % 2 ? both.first : both.second;
  }

  // Returns where a butterfly's result goes in the tile. The pitches are chosen to avoid bank conflicts.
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

// A thread's entries of a table. A PERSISTENT kernel takes many rows, so it reads them once, into registers.
class Entries {
 public:
  INLINE void hold(int slot, Factor entry) {
    if constexpr (PERSISTENT) held_[slot] = entry;
  }
  INLINE Factor get(int slot, Factor entry) const { return PERSISTENT ? held_[slot] : entry; }

 private:
  Factor held_[SLOTS];
};

class Stockham {
 public:
  INLINE Stockham(const Team& team, const Factor* twiddles) : team_(team), table_(twiddles) { hold<1>(); }

  // Transforms the first COUNT points times factor(index in the row), which is cheaper than multiplying
  // first. The rest must be zero.
  template <int COUNT, typename Factors>
  INLINE void transform_product(Point (&v)[SLOTS], Factors factor) const {
    Twiddled<Real> inputs[SLOTS];
    FirstStage::each_slot(team_.thread, [&](int slot, int j, int leg) {
      const int first = leg * FirstStage::BUTTERFLIES;
      inputs[slot] = {v[slot], factor(first + j % FirstStage::BUTTERFLIES), false, first >= COUNT};
    });
    run_from<0>(inputs, v);
  }

  INLINE void transform(Point (&v)[SLOTS]) const { run_from<0>(v, v); }

 private:
  template <int S, typename Input>
  INLINE void run_from(const Input (&inputs)[SLOTS], Point (&v)[SLOTS]) const {
    using This = Stage<S>;
    UNROLL
    for (int round = 0; round < This::ROUNDS; ++round) {
      if (This::idles_a_warp(round) && team_.thread + round * THREADS >= This::BUTTERFLIES) continue;
      Input legs[This::RADIX];
      Point results[This::RADIX];
      UNROLL
      for (int leg = 0; leg < This::RADIX; ++leg) legs[leg] = inputs[leg * This::ROUNDS + round];
      butterfly(legs, results);
      UNROLL
      for (int leg = 0; leg < This::RADIX; ++leg) v[leg * This::ROUNDS + round] = results[leg];
    }
    if constexpr (S + 1 < STAGES) {
      using Next = Stage<S + 1>;
      exchange<This, Next>(v);
      Twiddled<Real> twiddled[SLOTS];
      Next::each_slot(team_.thread, [&](int slot, int j, int leg) {
        twiddled[slot] = {v[slot], twiddles_[S + 1].get(slot, Next::twiddle(table_, j, leg)), leg == 0};
      });
      run_from<S + 1>(twiddled, v);
    }
  }

  template <int S>
  INLINE void hold() {
    if constexpr (S < STAGES) {
      Stage<S>::each_slot(team_.thread, [&](int slot, int j, int leg) {
        twiddles_[S].hold(slot, Stage<S>::twiddle(table_, j, leg));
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
