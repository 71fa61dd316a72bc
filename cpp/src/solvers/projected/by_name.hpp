#pragma once

#include <string_view>

#include "lrcore/fixed_rank.hpp"

namespace lrcore {

// solve_at_rank, for any method that methods.hpp lists.
template <class T>
Solution<T> solve_by_name(std::string_view name, const Operator<T>& A, Measurements<T> b,
                          Index rank, const std::optional<LowRank<T>>& start,
                          const Controls<T>& controls);

}  // namespace lrcore
