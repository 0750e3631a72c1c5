// Shares a call's tasks among threads.
#pragma once

#include <algorithm>
#include <atomic>

#include "cpu/base/bypass.h"
#include "cpu/base/interruption.h"
#include "cpu/base/lanes.h"
#include "cpu/base/thread_pool.h"

// Waking a helper takes about as long as transforming a third of this many Reals.
constexpr int64 REALS_PER_THREAD = 1 << 16;

// Zero workers means every usable CPU. Counting those is a system call, so a small job does not ask.
inline int useful_threads(int workers, int64 reals) {
  if (reals < 2 * REALS_PER_THREAD) return 1;
  return std::min<int64>(reals / REALS_PER_THREAD, workers ? workers : usable_cpus());
}

// Calls work(task, workspace) for every task, each thread with a workspace of its own.
template <typename Work>
void for_each_task(int64 tasks, int threads, int64 workspace_size, Work work) {
  threads = std::min<int64>(threads, tasks);
  constexpr int64 GAP = 128;  // This keeps workspaces aligned, and off each other's cache lines.
  const int64 pitch = (workspace_size / GAP + 2) * GAP;
  const Workspace workspaces(threads * pitch);
  Interruption* const interruption = Interruption::of_this_thread();
  // Returns whether the call goes on.
  const auto run_tasks = [&](int64 first, int64 end, int thread) {
    for (int64 task = first; task < end; ++task) {
      if (interruption && interruption->has_come()) return false;
      work(task, workspaces.data() + thread * pitch);
      if (interruption && thread == 0) interruption->look();
    }
    finish_bypassing();
    return true;
  };
  if (threads == 1) return void(run_tasks(0, tasks, 0));
  // Long runs first keep threads on different pages of a fresh output. Short ones even out the finish, also
  // when a helper starts late, or shares its core.
  std::atomic<int64> next{0};
  Pool::shared().run(threads, [&](int thread) {
    for (;;) {
      const int64 run = std::max<int64>(1, (tasks - next.load()) / (8 * threads));
      const int64 first = next.fetch_add(run), end = std::min(first + run, tasks);
      if (first >= tasks || !run_tasks(first, end, thread)) return;
    }
  });
}
