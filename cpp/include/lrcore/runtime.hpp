// How the core runs: on how many threads, with which instructions, and how it is interrupted.
#pragma once

#include <chrono>
#include <functional>
#include <vector>

namespace lrcore {

// Governs the calls into the core that this thread makes while the scope lives. Scopes nest, and
// each thread has its own. Without one, the core takes default_thread_count() threads.
class ExecutionScope {
 public:
  // `check_interrupt` runs on this thread some tens of times a second. It cancels by throwing.
  explicit ExecutionScope(int threads, std::function<void()> check_interrupt = {});
  ~ExecutionScope();
  ExecutionScope(const ExecutionScope&) = delete;
  ExecutionScope& operator=(const ExecutionScope&) = delete;

 private:
  friend int thread_count();
  friend void poll_interrupt();

  int threads_;
  std::function<void()> check_interrupt_;
  std::chrono::steady_clock::time_point last_check_;
  ExecutionScope* outer_;
};

int default_thread_count();
int thread_count();
bool built_with_openmp();

// Runs this thread's interrupt check if it is due. Cheap enough to call once per block of work.
void poll_interrupt();

enum class SimdLevel { baseline, avx2, avx512 };

const char* name(SimdLevel level);

// The levels that both this build and this processor have, lowest first.
std::vector<SimdLevel> available_simd_levels();

// The highest available level, or the one that the environment variable LRCORE_SIMD names.
// Throws std::invalid_argument if that one is unknown or not available.
SimdLevel simd_level();

}  // namespace lrcore
