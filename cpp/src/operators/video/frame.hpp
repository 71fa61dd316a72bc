// A view of one frame of a video.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>

#include "kernels/scene_table.hpp"

namespace lrcore {

using kernels::kMostChannels;
using kernels::PixelType;

// What all the frames of a video share.
struct FrameFormat {
  Index height = 0, width = 0;
  std::int32_t channels = 0;
  PixelType type = PixelType::uint8;

  bool operator==(const FrameFormat& other) const {
    return height == other.height && width == other.width && channels == other.channels &&
           type == other.type;
  }
  bool is_whole() const { return type == PixelType::uint8 || type == PixelType::uint16; }
  Index value_bytes() const { return Index{1} << static_cast<int>(type); }

  // Throws unless a scene can have it.
  void check() const;
  // As in "240 x 320 x 3 of uint8".
  std::string text() const;
};

// A pixel's channels are adjacent, and so are a row's pixels. NaN is a dead pixel.
struct Frame : FrameFormat {
  const void* values;
  Index row_stride;  // In values.

  const void* address(Index y, Index x) const {
    return static_cast<const char*>(values) + (y * row_stride + x * channels) * value_bytes();
  }

  double at(Index y, Index x, int channel) const {
    const Index k = y * row_stride + x * channels + channel;
    if (type == PixelType::uint8) return static_cast<const std::uint8_t*>(values)[k];
    if (type == PixelType::uint16) return static_cast<const std::uint16_t*>(values)[k];
    if (type == PixelType::float32) return static_cast<const float*>(values)[k];
    return static_cast<const double*>(values)[k];
  }

  // As a scene holds it.
  float scaled(Index y, Index x, int channel, double unit) const {
    return static_cast<float>(
        std::clamp<double>(at(y, x, channel) * unit, -kernels::kBrightest, kernels::kBrightest));
  }

  // Throws, and says where, if a value is infinite.
  bool has_dead_pixels() const;
  void clear_dead_pixels(std::uint8_t* mask) const;
};

}  // namespace lrcore
