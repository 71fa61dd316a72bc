// The partial SVD's constants.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// ---- Blocks ----

// Wider blocks make each product cheaper, but need more of them. The wide one is for a matrix that
// our own kernels read; on a sparse one in double precision it repays only above so many triplets.
constexpr Index kNarrowBlock = 4, kWideBlock = 8, kFewTriplets = 16;

// The cost of both products with one vector, in dense multiply-adds: for each entry of a sparse
// matrix, and a guess for each line of an operator. They set how often convergence is tested.
constexpr double kSparseWork = 10, kImplicitWork = 1000;

// ---- Squaring the matrix ----

// A dense matrix's Gram matrix is formed if it is so many times as tall as it is wide, and no wider
// than the second, plus the third for each triplet. That is about where forming it costs as much as
// the products of a spectrum with no gap.
constexpr Index kFormedAspect = 2, kFormedSide = 256, kFormedSidePerTriplet = 16;
// A direct method beats Lanczos on a formed matrix that is no wider than the first, plus the second
// for each triplet. Beyond the third its passes fall out of the cache.
constexpr Index kDirectSide = 256, kDirectSidePerTriplet = 8, kWidestDirect = 1024;
// A few copies of a wider one would be a large share of the memory.
constexpr Index kWidestFormed = 4096;
// In double precision, steps on a formed matrix cost little beside forming it, so they go on to
// this residual whatever the tolerance. There are at most so many tests of convergence between two
// that the caller sees.
constexpr double kFormedResidual = 1e-10;
constexpr int kFormedRounds = 8;
// Below so many multiply-adds, a whole SVD takes too little time to be worth any digit.
constexpr double kSmallWork = 3e7;
// In units of the working precision: a bound on the rounding of a product with the Gram matrix.
constexpr double kSquaringRoundings = 2;
// At this residual the values are known well enough to tell whether squaring harms the last.
constexpr double kSettledResidual = 0.05;

// ---- Stacks ----

// The relative accuracy that a small matrix may lose to squaring, however loose the tolerance.
constexpr double kSmallSquaringLoss = 1e-12;
// Triplets over the longer side. With more, the last is usually too small to survive squaring.
constexpr double kMostSquaredShare = 0.7;
// The time of a direct method, in multiply-adds, over rows x columns x the shorter side.
constexpr Index kDirectWork = 8;

// ---- Bidiagonalisation ----

// The orthogonality that the bases may lose: at most the first, and this share of the accuracy
// asked.
constexpr double kMostLoss = 1e-10, kLossShare = 0.01;
// Watching for that loss repays only on long vectors, and if it is so many roundings.
constexpr Index kShortestWatched = 1000;
constexpr double kLeastLossRoundings = 100;

// ---- Repeated values ----

// Values are a cluster if their spread is this share of their distance from the last value wanted.
constexpr double kClusterSpread = 0.01;
// A member that is still hidden keeps the residuals of the others near that spread. They fall to
// this share of it only from a start that is as nearly orthogonal to the member.
constexpr double kResolvedShare = 1e-3;

// ---- Centring ----

// A sparse variable whose mean is more than so many deviations has few zeros, and is centred in a
// copy. Any other loses at most this factor to being centred after each product.
constexpr double kHeavyMean = 4;
// In units of the precision of its mean: a deviation that is only rounding.
constexpr double kConstantRoundings = 1;
// The rows whose mean stands in for the true one while a Gram matrix is formed.
constexpr Index kShiftSample = 256;
// A tile of a dense matrix stays in L2 from one product to the next. It has at least so many lines,
// to repay its visit to the block of vectors.
constexpr Index kTileBytes = 192 << 10, kLeastTileLines = 32;
// A tile of columns reads a run of each row, which the processor fetches ahead if it is this long.
constexpr Index kRunBytes = 4096;

}  // namespace lrcore::tuning
