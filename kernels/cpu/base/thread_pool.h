// Threads that help a caller with its work. The caller works too, and never waits for a helper to start, so
// one that is slow to wake costs nothing. A helper that has had no work for a while ends.
#pragma once

#include <pthread.h>
#include <sched.h>
#ifdef __linux__
#include <sys/syscall.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

inline int usable_cpus() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1u, std::thread::hardware_concurrency());
}

// Asks Linux for a short time slice, so that from version 6.12 on the scheduler runs the thread sooner on a
// busy CPU. Its share of the time stays the same.
inline void ask_for_short_turns() {
#if defined(SYS_sched_getattr) && defined(SYS_sched_setattr)
  struct {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice, priority;
    uint64_t turn_nanoseconds, deadline, period;
  } attributes;  // This is Linux's sched_attr, which few C libraries declare.
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0) return;
  attributes.turn_nanoseconds = 1'000'000;
  if (attributes.policy == SCHED_OTHER) syscall(SYS_sched_setattr, 0, &attributes, 0);
#endif
}

class Pool {
 public:
  // It is never destroyed. A forked child has none of its threads, and perhaps a held lock, so it gets
  // another.
  static Pool& shared() {
    static Pool* current = nullptr;
    static const bool is_made =
        (pthread_atfork(nullptr, nullptr, [] { current = new Pool; }), current = new Pool);
    static_cast<void>(is_made);
    return *current;
  }

  // Calls work(0) here, and work(1), work(2), ... in the helpers that are in time. While they serve another
  // caller, the cores are busy, and none comes.
  void run(int threads, const std::function<void(int)>& work) {
    const std::unique_lock turn(caller_, std::try_to_lock);
    if (!turn) return work(0);
    offer(threads - 1, work);
    work(0);
    std::unique_lock lock(state_);
    seats_ = 0;
    lock.unlock();
    spin_until([&] { return working_ == 0; });
    lock.lock();
    // A late helper may be queued behind another library's thread, and this CPU is about to be idle.
    if (working_ > 0) place_helpers(Place::ANYWHERE);
    finished_.wait(lock, [&] { return working_ == 0; });
  }

 private:
  enum class Place { OFF_THIS_CPU, ANYWHERE };

  // This bridges the gap between the passes of one call.
  static constexpr std::chrono::microseconds SPIN{50};
  static constexpr std::chrono::milliseconds IDLE{500};

  template <typename Condition>
  static void spin_until(Condition is_met) {
    const auto end = std::chrono::steady_clock::now() + SPIN;
    while (!is_met() && std::chrono::steady_clock::now() < end) {
    }
  }

  void offer(int seats, const std::function<void(int)>& work) {
    std::unique_lock lock(state_);
    work_ = &work, seats_ = seats;
    try {
      for (; int(helpers_.size()) < seats; is_placed_ = false) {
        std::thread helper([this] { help(); });
        helpers_.push_back(helper.native_handle());
        helper.detach();
      }
    } catch (const std::system_error&) {
      // The process may start no more threads: those that did start share the work.
    }
    // If another library's thread spins on the other cores, Linux would queue a helper behind its caller.
    place_helpers(Place::OFF_THIS_CPU);
    lock.unlock();
    offered_.notify_all();
  }

  void place_helpers([[maybe_unused]] Place place) {
#ifdef __linux__
    cpu_set_t cpus;
    const int cpu = sched_getcpu();
    if (cpu < 0 || sched_getaffinity(0, sizeof cpus, &cpus) != 0) return;
    if (place == Place::OFF_THIS_CPU && CPU_COUNT(&cpus) > 1) CPU_CLR(cpu, &cpus);
    if (is_placed_ && CPU_EQUAL(&cpus, &placed_)) return;
    for (const pthread_t helper : helpers_) pthread_setaffinity_np(helper, sizeof cpus, &cpus);
    placed_ = cpus, is_placed_ = true;
#endif
  }

  void help() {
    ask_for_short_turns();
    std::unique_lock lock(state_);
    while (offered_.wait_for(lock, IDLE, [&] { return seats_ > 0; })) {
      const int seat = seats_--;
      const auto& work = *work_;
      ++working_;
      lock.unlock();
      work(seat);
      lock.lock();
      if (--working_ == 0) finished_.notify_one();
      lock.unlock();
      spin_until([&] { return seats_ > 0; });
      lock.lock();
    }
    helpers_.erase(std::find(helpers_.begin(), helpers_.end(), pthread_self()));
  }

  std::mutex caller_, state_;  // The second guards all changes to what follows.
  std::condition_variable offered_, finished_;
  const std::function<void(int)>* work_ = nullptr;
  std::atomic<int> seats_{0}, working_{0};
  std::vector<pthread_t> helpers_;
  bool is_placed_ = false;
#ifdef __linux__
  cpu_set_t placed_;
#endif
};
