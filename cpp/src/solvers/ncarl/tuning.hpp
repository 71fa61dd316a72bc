// NCARL's constants.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The smoothing eps of the rank penalty. A fixed small one stalls, so it falls by a factor per
// iteration, to where its square is near the rounding of a Gram matrix.
constexpr double kFirstSmoothing = 0.1, kSmoothingDecay = 0.8, kLeastSmoothing = 1e-6;
// While eps is above this, X may be at rest and still far from where it will end.
constexpr double kSettledSmoothing = 1e-3;
// Over the columns' mean square: distances that differ by less are rounding, and count as tied.
constexpr double kTiedDistances = 1e-12;
// A dense product has this many times the speed of a sparse one, which makes up for some zeros.
constexpr Index kDenseSpeedup = 6;

// Pictures. Each was judged on two dozen of them, with scattered gaps, text, lost lines and blocks.

// In pixels: the standard deviation of the window in which an edge's direction is measured.
constexpr double kEdgeScale = 3;
// Edges are measured in squares of this side, near the gaps only. The margins of smaller ones
// would cost more than they spare.
constexpr Index kWindowSide = 48;
// Below this share of the pixels, gaps cannot move what is learned from the whole picture, so that
// is learned once at each resolution.
constexpr double kFewGaps = 0.02;
// Deep in a gap, a straight edge leaves one minus this of the bending across it penalised. With
// none, nothing would join the two sides.
constexpr double kSteering = 0.97;
// Over the mean squared gradient: an edge this faint is steered by half, deep in a gap.
constexpr double kFaintEdge = 0.02;
// Among observations, the Laplacian is well informed and a false edge costs more than a true one
// gains. Steering is then divided by one plus the first of these, and by more if the edge is below
// the mean strength. The second weighs the gradients that disagree, as in fine print or grain.
constexpr double kDoubtOfEdge = 0.7, kDoubtOfScatter = 3;
// The rank penalty's weight. More helps regular textures, and flattens everything else.
constexpr double kRankWeight = 0.03;
// The singular vectors that it spares, and the subspace iterations that find them. Twice as many
// gain nothing.
constexpr Index kPatterns = 16;
constexpr int kPatternSweeps = 2;
// A step's conjugate gradients lower the gradient to this share, since the next changes the
// penalty.
constexpr double kGapAccuracy = 0.03;
constexpr int kMostGapSteps = 200;
// Rarely, an edge in a wide gap flips at every step. Step k is cut to this over k, which ends that.
constexpr double kFullSteps = 15;
// Steps at each lower resolution: the second follows the edges that the first drew.
constexpr int kCoarseSteps = 2;

}  // namespace lrcore::tuning
