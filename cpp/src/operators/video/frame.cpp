#include "operators/video/frame.hpp"

#include <cmath>
#include <cstring>

#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

constexpr Index kLongestSide = 1 << 24;  // No count of bytes can then overflow.
constexpr Index kRowsAtATime = 8;

// Tests the exponents as integers, two floats to a word, which is quick without vector code.
bool is_finite_row(const Frame& frame, Index y) {
  const bool is_single = frame.type == PixelType::float32;
  const std::uint64_t exponents = is_single ? 0x7f8000007f800000 : 0x7ff0000000000000;
  const std::uint64_t ones = exponents & ~(exponents << 1), signs = exponents + ones;
  const Index bytes = frame.width * frame.channels * frame.value_bytes();
  const auto* row = static_cast<const char*>(frame.address(y, 0));
  std::uint64_t carries = 0, word;
  for (Index k = 0; k + 8 <= bytes; k += 8) {
    std::memcpy(&word, row + k, 8);
    carries |= (word & exponents) + ones;
  }
  return !(carries & signs) && std::isfinite(frame.at(y, frame.width - 1, frame.channels - 1));
}

// Calls visit(y, x, value) on each value that is not finite, and counts them.
template <class Visit>
Index for_each_oddity(const Frame& frame, const Visit& visit) {
  if (frame.is_whole()) return 0;
  return Blocks(frame.height, frame.width * frame.channels, kRowsAtATime)
      .sum(Index{0}, [&](Index first, Index count, Index& found) {
        for (Index y = first; y < first + count; ++y) {
          if (is_finite_row(frame, y)) continue;
          for (Index k = 0; k < frame.width * frame.channels; ++k) {
            const double value = frame.at(y, 0, static_cast<int>(k));
            if (std::isfinite(value)) continue;
            visit(y, k / frame.channels, value);
            ++found;
          }
        }
      });
}

}  // namespace

void FrameFormat::check() const {
  const auto is_side = [](Index side) { return side >= 1 && side <= kLongestSide; };
  require_option(is_side(height), "the frame's height", height, "from 1 to 2^24");
  require_option(is_side(width), "the frame's width", width, "from 1 to 2^24");
  require_option(channels >= 1 && channels <= kMostChannels, "the frame's number of channels",
                 channels, "from 1 to 4");
  require(type >= PixelType::uint8 && type <= PixelType::float64, "the frame's type is unknown");
}

std::string FrameFormat::text() const {
  constexpr const char* kNames[] = {"uint8", "uint16", "float32", "float64"};
  return std::to_string(height) + " x " + std::to_string(width) +
         (channels > 1 ? " x " + std::to_string(channels) : "") + " of " +
         kNames[static_cast<int>(type)];
}

bool Frame::has_dead_pixels() const {
  return for_each_oddity(*this, [](Index y, Index x, double value) {
    if (std::isnan(value)) return;
    throw std::invalid_argument("frame is infinite at row " + std::to_string(y) + ", column " +
                                std::to_string(x) + "; mark a dead pixel with NaN");
  });
}

void Frame::clear_dead_pixels(std::uint8_t* mask) const {
  for_each_oddity(*this, [&](Index y, Index x, double) { mask[y * width + x] = 0; });
}

}  // namespace lrcore
