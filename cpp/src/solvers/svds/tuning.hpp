// The partial SVD's constants.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// Wider blocks make each product cheaper, but need more of them.
constexpr Index kFirstBlock = 4;
// The orthogonality that the bases may lose: at most the first, and this share of the accuracy
// asked.
constexpr double kMostLoss = 1e-10, kLossShare = 0.01;
// Watching for that loss repays only on long vectors, and if it is so many roundings.
constexpr Index kShortestWatched = 1000;
constexpr double kLeastLossRoundings = 100;
// Values within so many times their accuracy may be copies of one.
constexpr double kAlikeValues = 10;

}  // namespace lrcore::tuning
