// A Krylov space from b random vectors holds at most b copies of a repeated singular value, and is
// slow to show more than b members of a tight cluster. So b values that are alike may hide more.
#pragma once

#include "solvers/svds/searches.hpp"

namespace lrcore {

enum class Copies {
  none_hidden,
  undecided,     // More steps will tell the values apart, or show them to be the same.
  maybe_hidden,  // No step can tell them apart, so only wider blocks can count them.
};

// Whether values are alike is judged by their own residuals, not by the tolerance. So a looser
// tolerance never asks for more work.
inline Copies look_for_copies(const Estimates& found, Index block, double tolerance,
                              double rounding) {
  const Eigen::ArrayXd& s = found.values;
  Copies verdict = Copies::none_hidden;
  for (Index k = 0; !found.exact && k + block < s.size(); ++k) {
    const double noise = std::max(rounding, found.floors[k + block - 1]);
    // More copies of the last value would displace nothing.
    const double gap = s[k] - s[s.size() - 1];
    if (gap <= std::max(tolerance * s[k], tuning::kReachableRoundings * rounding)) break;

    // A Ritz value lies below the true one by about residual^2 / gap.
    const double spread = s[k] - s[k + block - 1],
                 residual = found.residuals.segment(k, block).maxCoeff();
    const bool is_cluster =
        spread <= tuning::kClusterSpread * gap + residual * (residual / gap) + noise;
    if (!is_cluster || std::max(residual, noise) <= tuning::kResolvedShare * spread) continue;
    if (residual <= noise) return Copies::maybe_hidden;
    verdict = Copies::undecided;
  }
  return verdict;
}

}  // namespace lrcore
