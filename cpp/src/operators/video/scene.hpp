// What is known of each pixel of a video's background, and the pass that brings it up to date.
//
// Each channel of a pixel has a picture, which is its background in the latest light, and terms,
// along which the light tends to vary. The pixel has a variance, and a trust in frames: that rises
// while it matches, and falls while something else stands still there. At zero it is learned anew.
#pragma once

#include "lrcore/buffer.hpp"
#include "operators/video/frame.hpp"

namespace lrcore {

using kernels::kSceneTerms;
using kernels::Lesson;
using kernels::Lighting;

// The scene's pixel (y, x) is at (y + down, x + along) in the frame.
struct Shift {
  double down = 0, along = 0;
};

class Scene {
 public:
  Scene() = default;
  explicit Scene(const FrameFormat& format);

  static Index stored_bytes(const FrameFormat& format);

  const FrameFormat& format() const { return format_; }
  // NaN if the pixel has never been seen.
  float picture(Index y, Index x, int channel) const { return term(y, x, channel, -1); }
  float term(Index y, Index x, int channel, int k) const {
    return planes_[place(y, x, picture_plane(channel) + 1 + k)];
  }
  float variance(Index y, Index x) const { return planes_[place(y, x, kernels::kVariance)]; }
  bool is_known(Index y, Index x) const { return planes_[place(y, x, kernels::kTrust)] >= 1; }
  bool is_covered(Index y, Index x) const { return covered_[y * padded_ + x]; }

  // Starts to load what is read of this pixel, and of the pictures above and below it.
  void prefetch(Index y, Index x, int channel) const;

  // No pixel is then known, and the terms are two ramps of unit size.
  void forget();

  // Judges the frame, and learns from it. Sets its mask, and returns how many pixels that covers.
  Index pass(const Frame& frame, double unit, Shift shift, const Lesson& lesson,
             std::uint8_t* mask);

  // Pixel (y, x) becomes (y + down, x + along). Those that come into view are not known.
  void move(Index down, Index along);

  // The picture as a frame at this shift would show it, NaN where it has never been seen.
  void draw(double unit, Shift shift, double* image) const;

  // Each takes stored_bytes().
  void store(char* bytes) const;
  void restore(const char* bytes);

 private:
  static int picture_plane(int channel) {
    return kernels::kFirstPicture + channel * (1 + kSceneTerms);
  }
  Index place(Index y, Index x, int plane) const {
    constexpr Index kBlock = kernels::kSceneBlock;
    return (y * padded_ + (x & -kBlock)) * depth_ + plane * kBlock + (x & (kBlock - 1));
  }
  Index vote_stride() const { return padded_ + 2 * kernels::kVoteReach; }
  std::int8_t* votes(Index y) {
    return &votes_[(y + kernels::kVoteReach) * vote_stride() + kernels::kVoteReach];
  }
  void read_row(const Frame& frame, double unit, Shift shift, Index y, float* scratch,
                float* seen) const;

  FrameFormat format_;
  Index padded_ = 0, depth_ = 0;  // The width in whole blocks' worth, and the number of planes.
  Buffer<float> planes_;
  Buffer<std::uint8_t> covered_;

  // A pass's workspace. It is kept, so that a pass cannot run out of memory half way.
  Buffer<std::int8_t> votes_;
  Buffer<std::uint8_t> verdicts_;
  Buffer<float> scratch_;
};

}  // namespace lrcore
