// Allocations fail, one at a time: those of `new`, and Eigen's. The linker's --wrap sends the
// library's calls of malloc here. Under AddressSanitizer, this also shows that nothing leaks.
#include <atomic>
#include <cstdlib>
#include <functional>
#include <new>

#include "client.hpp"

namespace {

std::atomic<long> until_failure{0};

bool must_fail() { return until_failure > 0 && --until_failure == 0; }

void* or_throw(void* memory) { return memory ? memory : throw std::bad_alloc(); }

// By default, so many of a call's allocations are tried. LRCORE_EXAMPLES sets another number.
constexpr long kTrials = 40;

void fail_in_turn(const std::function<lrcore_status()>& call) {
  constexpr long kNever = 1L << 30;
  REQUIRE_OK(call());  // What is made only once is then out of the count.
  until_failure = kNever;
  call();
  const long count = kNever - until_failure.exchange(0);
  const char* wanted = std::getenv("LRCORE_EXAMPLES");
  const long trials = std::min(count, wanted ? std::atol(wanted) : kTrials);
  long refused = 0;
  for (long trial = 0; trial < trials; ++trial) {
    until_failure = 1 + trial * count / trials;
    const lrcore_status status = call();
    until_failure = 0;
    CAPTURE(trial);
    // The standard library's stable sort can do without its buffer.
    CHECK((status == LRCORE_OUT_OF_MEMORY || status == LRCORE_OK));
    refused += status == LRCORE_OUT_OF_MEMORY;
  }
  CHECK(refused > 0.9 * trials);
  REQUIRE_OK(call());
}

}  // namespace

extern "C" {
void* __real_malloc(std::size_t bytes);
void* __real_realloc(void* memory, std::size_t bytes);
void* __wrap_malloc(std::size_t bytes) { return must_fail() ? nullptr : __real_malloc(bytes); }
void* __wrap_realloc(void* memory, std::size_t bytes) {
  return must_fail() ? nullptr : __real_realloc(memory, bytes);
}
}

void* operator new(std::size_t bytes) { return or_throw(__wrap_malloc(bytes)); }
void* operator new(std::size_t bytes, const std::nothrow_t&) noexcept {
  return __wrap_malloc(bytes);
}
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  void* memory = nullptr;
  const bool failed = must_fail() || posix_memalign(&memory, std::size_t(alignment), bytes) != 0;
  return or_throw(failed ? nullptr : memory);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { operator delete(memory); }
void operator delete(void* memory, std::align_val_t) noexcept { operator delete(memory); }

TEST_CASE("a failed allocation is an error, and the next call works") {
  Problem<> gappy(12, 10, 2, 0.8), full(12, 10, 2, 1);
  Data data;
  Fit fit;
  auto options = sized<lrcore_options>();
  options.max_iter = 4;
  const auto try_solver = [&](Solver* solve, int64_t rank) {
    fail_in_turn([&] { return solve(data, rank, &options, fit.out()); });
  };

  fail_in_turn([&] { return gappy.sparse(data); });
  for (Solver* solve : kSolvers) try_solver(solve, 2);
  try_solver(lrcore_admira, 0);
  try_solver(lrcore_lrmc, 0);
  REQUIRE_OK(full.dense(data));
  for (Solver* solve : kSolvers) try_solver(solve, 2);
  REQUIRE_OK(full.measured(data));
  try_solver(lrcore_admira, 2);
  REQUIRE_OK(full.implicit(data));
  try_solver(lrcore_svds, 2);

  Mask mask;
  double *P = gappy.P.data(), *Q = gappy.Q.data(), *values = gappy.values.data();
  fail_in_turn([&] {
    return lrcore_mask_create(LRCORE_FLOAT64, 12, 10, gappy.offsets.data(), gappy.indices.data(), 2,
                              0, mask.out());
  });
  fail_in_turn([&] { return lrcore_mask_forward(mask, 2, P, Q, values); });
  fail_in_turn(
      [&] { return lrcore_mask_adjoint(mask, values, 2, P, Q, full.P.data(), full.Q.data()); });
}
