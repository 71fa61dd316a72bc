#pragma once

#include "lrcore/iteration.hpp"
#include "lrcore/linear_map.hpp"

namespace lrcore {

// The `count` leading singular triplets of A. The residual is the largest |A'u - s v| / s among
// them, where any that is within rounding of |A| counts as zero.
template <class T>
Solution<T> svds(const LinearMap<T>& A, Index count, const Controls<T>& controls);

}  // namespace lrcore
