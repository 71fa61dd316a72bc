// What held-out cells say of the two models, by their kinds of gap.
#pragma once

#include <vector>

#include "lrcore/matrix.hpp"

namespace lrcore::series {

// For each kind, the process's share in the blend of least squared error. In a blackout the plain
// model has nothing to go by, and so it gets none.
SmallVector best_shares(const std::vector<int>& kinds, const SmallVector& errors_of_plain,
                        const SmallVector& errors_of_process);

// For each kind, its scores in ascending order; or those of all, if it has too few.
std::vector<std::vector<double>> scores_by_kind(const std::vector<int>& kinds,
                                                const SmallVector& scores);

}  // namespace lrcore::series
