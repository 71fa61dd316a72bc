// The constants of a video's background. Times are in frames, of which a camera takes about 25 a
// second. None depends on the frames' size or units.
#pragma once

#include "lrcore/index.hpp"

namespace lrcore::background {

// ---- Judging a pixel ----

// In deviations. Gaussian noise passes this in one pixel of 2000, and those lose the vote.
inline constexpr double kCut = 3.5;
// A pixel moves if more than two in five around it do. Half would eat the corners of small things.
inline constexpr int kVoteFor = 3, kVoteAgainst = -2;
// Added to the noise: a share of the picture's contrast, since compression and interpolation err by
// that much in a video with no noise; or else what single precision loses of a typical value.
inline constexpr double kContrastFloor = 0.02, kRoundingFloor = 1e-4;

// ---- Learning ----

// The picture is a mean over about a second, which leaves it an eighth of a frame's noise.
inline constexpr double kPace = 0.03;
// Under the mask all learning is this much slower. If it stopped, a false alarm could last for
// ever.
inline constexpr double kCoveredShare = 0.1;
// In deviations. An error beyond this is more likely a thing's faint edge than noise.
inline constexpr double kClip = 3;
// The most that a variance falls in a frame, as a share; a deviation then keeps the picture's pace.
inline constexpr double kVariancePace = 0.08;
// It rises up to twice as fast, because leaves and water have heavier tails than a Gaussian.
inline constexpr double kSteepestRise = 2;
// In a new scene its pace is kYouth / age, up to the fastest. A variance can then grow a
// thousandfold in ten frames, from the sensor's to a tree's.
inline constexpr double kYouth = 6, kFastestVariancePace = 0.5;
// The terms change slowly, and are half of the memory to write, so they learn only this often.
inline constexpr Index kTermsEvery = 5;
// Each time, they go this share of the way to orthonormal. A sample is too rough for a whole step.
inline constexpr double kMixPace = 0.1;

// ---- Things that stay ----

// What stands still for this long becomes background. A passer-by leaves a pixel sooner.
inline constexpr double kMostTrust = 60;
// Standing still is changing by less than this share of the distance from the background.
inline constexpr double kSteadyShare = 0.25;
// A mask that grows by this share of the frame at once is more likely a lamp than a thing. What
// then stands still under it is believed sooner.
inline constexpr double kJump = 0.03, kTrustAfterJump = 8;
// The scene does not explain a frame whose contrast or noise differs from its own by this factor.
inline constexpr double kLostFactor = 4;
// It outlasts a flash or a dropped frame. After so many in a row, it begins again.
inline constexpr Index kLostFrames = 4;

// ---- Placing a frame ----

// Up to 12 unknowns from 576 values are out by a seventh of the noise. A site's pixels are in one
// of the scene's blocks, and so cost one set of cache misses.
inline constexpr int kSites = 144, kPixelsPerSite = 4, kStepInSite = 4;
// If the mask leaves a smaller share of them than this, it is more likely wrong than right.
inline constexpr double kFewestUncovered = 0.25;
// In deviations: the width of Cauchy's loss, which is 92% efficient on Gaussian noise.
inline constexpr double kCauchyWidth = 2;
// In pixels: the error of linearising a shift, which counts as noise at an edge.
inline constexpr double kEdgeSlack = 0.3;
// The gain is held at 1 as firmly as by a contrast whose square is this many variances. A flat
// picture, whose contrast is only noise, cannot then lose enough of it to seem lost.
inline constexpr double kGainPrior = 2;
// A shift is drawn to a whole one as by slopes whose mean square is this share of the variance.
// That is more than the picture's own noise has, which would otherwise steer a blank wall.
inline constexpr double kShiftPrior = 0.02;
// Of each diagonal entry. The sums are in single precision, and unknowns may be collinear.
inline constexpr double kDamping = 1e-4;
// A fit ends when a step moves it by this many deviations. A new light takes about five.
inline constexpr double kSettled = 0.25;
inline constexpr int kMostRounds = 8;
// In pixels. A smaller fraction is the fit's own error, and heeding it would blur a still camera.
inline constexpr double kSnap = 0.05;

// ---- A camera that jumps or turns ----

// A misfit above this multiple of the usual, plus two deviations of its sampling, starts a search.
inline constexpr double kSearchAbove = 1.3, kMisfitScatter = 0.02;
// Of the shorter side. The search's cost is its square, and so in proportion to the pass's.
inline constexpr double kReachShare = 0.08;
// So many sharp pixels tell one shift among thousands, even with a third of them hidden.
inline constexpr Index kSearchPixels = 32;
// What it finds must cut the misfit to this share, or a flat scene would wander.
inline constexpr double kSearchMargin = 0.9;
// The scene is moved when the shift's running mean is so many pixels. Shaking seldom takes it
// there.
inline constexpr double kFollowPace = 0.05, kFollowAt = 2;

}  // namespace lrcore::background
