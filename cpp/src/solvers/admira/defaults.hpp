// What admira does with the options that its caller leaves out, in Python and in C.
#pragma once

#include "solvers/engine/defaults.hpp"

namespace lrcore {

struct AdmiraDefaults {
  Index rank;  // Zero if it is to be chosen.
  bool bounds_residual = false, psd = false;

  // Whether it fits more than one rank, or more than one ridge.
  bool searches() const { return rank == 0 || bounds_residual || psd; }

  Index max_iter() const {
    return searches() ? defaults::kSearchIterations : defaults::kExact.max_iter;
  }

  // The ridge of a semidefinite fit holds any rank.
  Index rank_limit(const Sizes& sizes) const {
    return rank > 0 ? rank : psd ? sizes.cols() : largest_determined_rank(sizes);
  }

  // What to lay a mask out for.
  Index likely_rank(Index limit) const {
    return searches() ? std::min(limit, defaults::kLikelyRank) : limit;
  }
};

}  // namespace lrcore
