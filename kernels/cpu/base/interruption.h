// Lets a long call end early, as on Ctrl-C. Its remaining tasks are then skipped.
#pragma once

#include <time.h>

#include <atomic>

// It lives in the calling thread for as long as the call lasts.
class Interruption {
 public:
  explicit Interruption(bool (*is_wanted)()) : is_wanted_(is_wanted), outer_(current_) { current_ = this; }
  Interruption(const Interruption&) = delete;
  ~Interruption() { current_ = outer_; }

  // Returns null in a helper thread.
  static Interruption* of_this_thread() { return current_; }

  bool has_come() const { return has_come_.load(std::memory_order_relaxed); }

  // Only the calling thread looks, between its tasks. It asks only now and then, since that takes Python's
  // lock. Inlined, it would slow the tasks' own code by a twentieth.
  __attribute__((noinline)) void look() {
    const double now = seconds();
    if (next_look_ == 0) next_look_ = now + INTERVAL;
    if (now < next_look_ || has_come()) return;
    has_come_ = is_wanted_();
    next_look_ = seconds() + INTERVAL;
  }

 private:
  static constexpr double INTERVAL = 0.1;

  static double seconds() {
    timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);  // This takes a few nanoseconds.
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return now.tv_sec + 1e-9 * now.tv_nsec;
  }

  static inline thread_local Interruption* current_ = nullptr;
  bool (*const is_wanted_)();
  Interruption* const outer_;  // It belongs to a call that a signal's handler has interrupted with this one.
  std::atomic<bool> has_come_{false};
  double next_look_ = 0;
};
