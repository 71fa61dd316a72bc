// One row of a video's frame against its background. Plain data only, for the reason that
// kernel_table.hpp gives.
#pragma once

#include <cstdint>

#include "kernels/levels.hpp"
#include "lrcore/index.hpp"

namespace lrcore::kernels {

static constexpr int kMostChannels = 4;
static constexpr int kSceneTerms = 2;
static constexpr int kVoteReach = 2;  // A vote is among 5 x 5 pixels.

// A scene's row is a run of blocks, each with all the planes of this many pixels. So a pass reads
// one stream, and its layout is the same for every instruction set.
static constexpr Index kSceneBlock = 16;

// A block's planes. The last repeats: for each channel, its picture and then its terms.
enum ScenePlane { kVariance, kTrust, kLastSeen, kFirstPicture };

enum class PixelType : std::int32_t { uint8, uint16, float32, float64 };

// Values are held within this many units of zero, so that their squares stay finite.
static constexpr float kBrightest = 1e9f;

// `count` pixels of a frame, whose channels are adjacent, read between its rows and columns.
struct FrameRun {
  PixelType type;
  const void* near;  // The nearest pixels,
  const void* far;   // and those of the other row.
  float down;        // The other row's weight.
  int beside;        // The other column is at -1 or +1,
  float along;       // with this weight.
  bool may_look_left, may_look_right;
  Index count;
  int channels;
  double unit;     // What a value is multiplied by.
  float* scratch;  // Room for 3 ((count + 2) channels + kSceneBlock).
  float* out;      // A row for each channel,
  Index stride;    // so far apart.
};

// The background of one frame: in channel c, gain[c] picture + offset[c] + terms . weights.
struct Lighting {
  float gain[kMostChannels], offset[kMostChannels], weights[kSceneTerms];
};

// How a frame is judged, and what is learned from it.
struct Lesson {
  Lighting lighting;
  float darkest, brightest;  // Where the camera saturates.
  float variance_gain;       // What the change of light does to a pixel's variance.
  float least_variance;

  // Squared errors, in variances: beyond which a pixel moves, and at which a step is clipped.
  float cut, clip;
  // A pixel is steady if its squared change is within this share of its squared error, or `clip`.
  float steady_share;
  std::int8_t vote_for, vote_against;

  bool learns;  // If not, the scene is left as it was.
  float pace, variance_pace;
  float steepest_rise;  // Of a variance, over its steepest fall.
  float covered_share;  // Of those paces, where something moves.
  float most_trust, most_covered_trust;
  bool learns_terms;
  float term_steps[kSceneTerms];             // For a unit step of the picture.
  float term_mix[kSceneTerms][kSceneTerms];  // New term k is the sum of mix[k][j] term j, j <= k.
};

struct SceneRow {
  float* blocks;
  Index width;  // In whole blocks' worth of pixels.
  int channels;
  const float* seen;            // channels x width, NaN where there is nothing to see.
  const std::uint8_t* covered;  // The last frame's mask.
  std::int8_t* votes;
};

struct SceneTable {
  void (*read)(const FrameRun&);
  void (*judge_and_learn)(const SceneRow&, const Lesson&);
  // Sets mask[j] to whether the votes around j are above zero in sum, and counts those. Rows of
  // votes are `stride` apart, with margins of kVoteReach. The scratch is one such row.
  Index (*vote)(const std::int8_t* votes, Index stride, Index width, std::int8_t* scratch,
                std::uint8_t* mask);
};

LRCORE_DECLARE_KERNELS(SceneTable, scene)

}  // namespace lrcore::kernels
