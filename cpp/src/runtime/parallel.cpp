#include "runtime/parallel.hpp"

#include <atomic>
#include <cstdlib>
#include <exception>

#include "runtime/cpu_quota.hpp"
#include "runtime/pool.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace lrcore {
namespace {

// Below this, waking a thread and moving data to its cache costs more than the thread saves.
constexpr double kWorkPerThread = 1e5;

// A loop inside another runs inline. Workers have no ExecutionScope, so they must not consult one.
thread_local bool inside_task = false;

int available_threads() { return inside_task ? 1 : thread_count(); }

}  // namespace

#ifdef _OPENMP
// OpenMP supplies the count, so that its variables and threadpoolctl apply, but not the threads.
// It counts the processors once, and knows nothing of quotas. A count that someone chose,
// through the environment or at run time, is taken as it is.
static const int threads_at_start = omp_get_max_threads();

int default_thread_count() {
  static const int quota = cpu_quota();
  const int threads = omp_get_max_threads();
  if (threads != threads_at_start || std::getenv("OMP_NUM_THREADS")) return threads;
  return std::min({threads, omp_get_num_procs(), quota ? quota : threads});
}
bool built_with_openmp() { return true; }
#else
int default_thread_count() { return 1; }
bool built_with_openmp() { return false; }
#endif

Index useful_threads(double work) {
  return static_cast<Index>(std::clamp<double>(work / kWorkPerThread, 1, available_threads()));
}

void parallel_for(Index tasks, const std::function<void(Index)>& body) {
  const int threads = available_threads();
  if (threads == 1 || tasks <= 1 || !built_with_openmp()) {
    for (Index task = 0; task < tasks; ++task) {
      poll_interrupt();
      body(task);
    }
    return;
  }

  poll_interrupt();
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  share_tasks(tasks, threads, [&](Index task) {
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
