#include "runtime/processors.hpp"

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "lrcore/runtime.hpp"
#include "runtime/blas.hpp"
#include "runtime/cpu_quota.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif
#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif
#ifndef _WIN32
#include <dlfcn.h>
#endif

namespace lrcore {
namespace {

// OpenMP reads it once, as it loads. A later change is meant for child processes.
const int threads_asked_for = [] {
  const char* text = std::getenv("OMP_NUM_THREADS");
  return text ? std::max(std::atoi(text), 0) : 0;
}();

int processor_count() {
  if (const std::vector<int> bound = bound_processors(); !bound.empty()) return bound.size();
#ifdef __linux__
  if (cpu_set_t set; sched_getaffinity(0, sizeof set, &set) == 0) return CPU_COUNT(&set);
#endif
  return std::max(1u, std::thread::hardware_concurrency());
}

int affordable_threads() {
  static const int quota = cpu_quota();
  return quota ? std::min(quota, processor_count()) : processor_count();
}

// Of the OpenMP that BLAS uses, which in a wheel is not the core's own copy. Null if it has none.
struct BlasOpenMp {
  int (*limit)() = nullptr;
  void (*set_limit)(int) = nullptr;

  BlasOpenMp() {
#ifndef _WIN32
    Dl_info file;
    if (!dladdr(reinterpret_cast<void*>(blas().dgemm), &file)) return;
    // A library's handle also finds what that library links. The program itself has no name.
    void* library = dlopen(file.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    if (!library) library = RTLD_DEFAULT;
    limit = reinterpret_cast<int (*)()>(dlsym(library, "omp_get_max_threads"));
    set_limit = reinterpret_cast<void (*)(int)>(dlsym(library, "omp_set_num_threads"));
#endif
  }

  // Returns the limit that it replaced.
  static int swap(int count) {
    if (!has_blas()) return 1;
    static const BlasOpenMp found;
    const int before = found.limit && found.set_limit ? found.limit() : 1;
    if (found.set_limit && before != count) found.set_limit(count);
    return before;
  }
};

}  // namespace

#ifdef _OPENMP
// OpenMP counts the processors once, and knows nothing of quotas. A count that someone chose,
// through the environment or at run time as threadpoolctl does, is taken as it is.
static const int threads_at_start = omp_get_max_threads();

int default_thread_count() {
  const int threads = omp_get_max_threads();
  if (threads != threads_at_start || threads == threads_asked_for) return threads;
  return std::min(threads, affordable_threads());
}
bool built_with_openmp() { return true; }

std::vector<int> bound_processors() {
  std::vector<int> all;
#if _OPENMP >= 201511
  if (omp_get_proc_bind() == omp_proc_bind_false) return all;
  for (int place = 0; place < omp_get_num_places(); ++place) {
    const std::size_t before = all.size();
    all.resize(before + omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, all.data() + before);
  }
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end()), all.end());
#endif
  return all;
}
#else
int default_thread_count() { return threads_asked_for ? threads_asked_for : affordable_threads(); }
bool built_with_openmp() { return false; }
std::vector<int> bound_processors() { return {}; }
#endif

void run_on([[maybe_unused]] std::thread& thread,
            [[maybe_unused]] const std::vector<int>& processors) {
#ifdef __linux__
  if (processors.empty()) return;
  cpu_set_t set;
  CPU_ZERO(&set);
  for (const int processor : processors) CPU_SET(processor, &set);
  // If it fails, the thread is only slower.
  pthread_setaffinity_np(thread.native_handle(), sizeof set, &set);
#endif
}

SerialBlasHere::SerialBlasHere() : found_(BlasOpenMp::swap(1)) {}
SerialBlasHere::~SerialBlasHere() { BlasOpenMp::swap(found_); }

}  // namespace lrcore
