#pragma once

#include <array>
#include <cstdint>

namespace lrcore::c {

// NumPy's default_rng(state).integers(2**63), which is how Python turns `random_state` into the
// core's seed. The state is hashed as a SeedSequence does, and starts a PCG64 generator.
inline std::uint64_t seed_from(std::uint64_t state) {
  using Word = std::uint32_t;
  __extension__ using Long = unsigned __int128;
  const auto folded = [](Word x) -> Word { return x ^ (x >> 16); };
  const auto hasher = [&](Word key, Word growth) {
    return [=](Word x) mutable {
      x ^= key;
      key *= growth;
      return folded(x * key);
    };
  };

  auto absorb = hasher(0x43b0d7e5, 0x931e8875);
  std::array<Word, 4> pool{static_cast<Word>(state), static_cast<Word>(state >> 32), 0, 0};
  for (Word& word : pool) word = absorb(word);
  for (const Word& from : pool) {
    for (Word& to : pool) {
      if (&to != &from) to = folded(0xca01f9dd * to - 0x4973f715 * absorb(from));
    }
  }

  auto emit = hasher(0x8b51f9dd, 0x58f38ded);
  const auto draw = [&] {
    Long bits = 0;
    for (int k = 0; k < 4; ++k) bits |= Long{emit(pool[k])} << 32 * (k ^ 2);  // High half first.
    return bits;
  };
  const Long start = draw(), increment = draw() << 1 | 1,
             multiplier = Long{0x2360ed051fc65da4} << 64 | 0x4385df649fccf645,
             x = ((start + increment) * multiplier + increment) * multiplier + increment;
  const auto mixed = static_cast<std::uint64_t>(x >> 64 ^ x);
  const auto turn = static_cast<unsigned>(x >> 122);
  return (mixed >> turn | mixed << (-turn & 63)) >> 1;
}

}  // namespace lrcore::c
