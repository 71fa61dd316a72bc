#include "lrcore/buffer.hpp"

#include <atomic>

#include "runtime/allocation_faults.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace lrcore {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kHugePage = std::size_t{2} << 20;

std::atomic<long> allocations_until_failure{0};

std::align_val_t alignment_for(std::size_t bytes) {
  return std::align_val_t{bytes >= kHugePage ? kHugePage : kCacheLine};
}

}  // namespace

void testing::fail_allocation(long count) { allocations_until_failure = count; }

void* allocate_aligned(std::size_t bytes) {
  if (allocations_until_failure > 0 && --allocations_until_failure == 0) throw std::bad_alloc();
  void* memory = ::operator new(bytes, alignment_for(bytes));
#ifdef MADV_HUGEPAGE
  // Huge pages spare page faults, and TLB misses when rows are gathered. It is only advice.
  if (bytes >= kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void free_aligned(void* memory, std::size_t bytes) noexcept {
  ::operator delete(memory, alignment_for(bytes));
}

}  // namespace lrcore
