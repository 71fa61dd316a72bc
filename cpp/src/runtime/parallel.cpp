#include "runtime/parallel.hpp"

#include <atomic>
#include <ctime>
#include <exception>
#include <utility>

#include "runtime/pool.hpp"
#include "runtime/rehearsal.hpp"

namespace lrcore {
namespace {

// Below this, waking a thread and moving data to its cache costs more than the thread saves.
constexpr double kWorkPerThread = 1e5;

// A loop inside another runs inline. Workers have no ExecutionScope, so they must not consult one.
thread_local bool inside_task = false;

int available_threads() { return inside_task ? 1 : thread_count(); }

thread_local LoopTimes* rehearsal = nullptr;

// As in the pool, each task goes to the thread that is free first.
void rehearse_tasks(Index count, int threads, const std::function<void(Index)>& task) {
  std::vector<double> busy(threads, 0.0);
  std::clock_t last = std::clock();
  for (Index k = 0; k < count; ++k) {
    task(k);
    const std::clock_t now = std::clock();
    const double seconds = static_cast<double>(now - std::exchange(last, now)) / CLOCKS_PER_SEC;
    *std::min_element(busy.begin(), busy.end()) += seconds;
    rehearsal->work += seconds;
  }
  rehearsal->span += *std::max_element(busy.begin(), busy.end());
  ++rehearsal->loops;
}

}  // namespace

LoopTimes rehearse(const std::function<void()>& job) {
  LoopTimes times;
  struct Restore {
    LoopTimes* outer;
    ~Restore() { rehearsal = outer; }
  } const restore{std::exchange(rehearsal, &times)};
  job();
  return times;
}

Index useful_threads(double work) {
  return static_cast<Index>(std::clamp<double>(work / kWorkPerThread, 1, available_threads()));
}

void parallel_for(Index tasks, const std::function<void(Index)>& body) {
  const int threads = available_threads();
  if (threads == 1 || tasks <= 1) {
    for (Index task = 0; task < tasks; ++task) {
      poll_interrupt();
      body(task);
    }
    return;
  }

  poll_interrupt();
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  (rehearsal ? rehearse_tasks : share_tasks)(tasks, threads, [&](Index task) {
    if (failed.load(std::memory_order_relaxed)) return;
    inside_task = true;
    try {
      poll_interrupt();
      body(task);
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    inside_task = false;
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace lrcore
