// Cho and Reyhani, "An iterative algorithm for singular value decomposition on noisy incomplete
// matrices" (2012).
#pragma once

#include <optional>

#include "lrcore/iteration.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

enum class RankRule {
  given,     // The rank is `rank`.
  held_out,  // Up to `rank`, by the error on held-out entries.
  share,     // Up to `rank`, until the fit surely has the share `tau` of the nuclear norm.
};

template <class T>
struct IsvdOptions {
  Index rank = 1;
  RankRule rule = RankRule::given;
  double tau = 0.9;
  std::optional<LowRank<T>> start;
};

template <class T>
Solution<T> isvd(const Mask<T>& A, Measurements<T> b, const IsvdOptions<T>& options,
                 const Controls<T>& controls);

}  // namespace lrcore
