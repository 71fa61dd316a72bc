#include "runtime/checksum.hpp"

#include <cstring>

#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// One to one in each argument. The shift brings high bits down, or two changes of sign would
// cancel.
std::uint64_t absorb(std::uint64_t state, std::uint64_t word) {
  constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  state = (state ^ word) * kGoldenRatio;
  return state ^ (state >> 29);
}

std::uint64_t of_block(const char* data, Index bytes, std::uint64_t seed) {
  constexpr Index kChains = 8, kStride = 8 * kChains;  // Enough to hide a multiplication's latency.
  std::uint64_t states[kChains] = {};
  const auto take = [&](const char* from) {
#pragma GCC unroll 8
    for (Index k = 0; k < kChains; ++k) {
      std::uint64_t word;
      std::memcpy(&word, from + 8 * k, 8);
      states[k] = absorb(states[k] + 1, word);
    }
  };
  for (; bytes >= kStride; bytes -= kStride, data += kStride) take(data);
  char rest[kStride] = {};
  std::memcpy(rest, data, bytes);
  take(rest);
  for (const std::uint64_t state : states) seed = absorb(absorb(seed, state), 0);
  return seed;
}

}  // namespace

std::uint64_t checksum(const void* data, std::size_t bytes, std::uint64_t seed) {
  seed = absorb(absorb(seed, bytes), 1);
  return seed +
         Blocks(bytes, 1, 1 << 16)
             .sum(std::uint64_t{0}, [&](Index first, Index count, std::uint64_t& sum) {
               sum += of_block(static_cast<const char*>(data) + first, count, absorb(seed, first));
             });
}

}  // namespace lrcore
