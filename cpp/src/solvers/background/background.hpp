// A video's background, learned a frame at a time. This is its policy: placement.hpp fits a frame
// to the scene, and the scene's own pass judges each pixel and learns.
#pragma once

#include <mutex>
#include <string>
#include <string_view>

#include "solvers/background/placement.hpp"

namespace lrcore::background {

// All that is carried from frame to frame, but for the scene. It is stored as it lies in memory.
struct Memory {
  Index frames = 0;   // In all,
  Index age = 0;      // and learned from since the scene was last forgotten.
  Index lost = 0;     // Frames in a row that the scene has not explained.
  Index covered = 0;  // Pixels in the latest mask,
  Index growth = 0;   // and how many more those are than in the one before.
  double unit = 1;    // The power of two that brings the frames' values near 1.
  Shift shift, mean_shift;
  double noise = 0, misfit = 0;  // Running means of the placements'.
  // How far the light has lately moved along each term, and the running mean of its square.
  double travel[kSceneTerms] = {}, power[kSceneTerms] = {};
};

// Several threads may share one: they take turns. A frame that is refused leaves it as it was.
class Background {
 public:
  Background() = default;
  // From what stored() gave, in this release or an earlier one.
  explicit Background(std::string_view bytes);

  // Sets the height x width mask to 1 where something moves, and then learns from the frame.
  void apply(const Frame& frame, std::uint8_t* mask);

  // Its height is zero before the first frame. After that it never changes.
  FrameFormat format() const;
  // Behind the latest frame, in the layout and the units of a frame.
  void draw(double* image) const;

  std::string stored() const;

 private:
  void begin(const Frame& frame, std::uint8_t* mask);
  void follow(const Frame& frame, std::uint8_t* mask);

  mutable std::mutex turn_;
  Memory memory_;
  Scene scene_;
};

}  // namespace lrcore::background
