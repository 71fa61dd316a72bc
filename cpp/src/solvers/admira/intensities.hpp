// Recovering F F' from the intensities |(A F)_k|^2, as in phase retrieval.
#pragma once

#include "lrcore/admira.hpp"

namespace lrcore {

// What `admira` does with the option `psd`, for a RankOneOperator with one side. Any start is
// positive semidefinite.
template <class T>
Solution<T> fit_intensities(const Operator<T>& A, Measurements<T> b,
                            const AdmiraOptions<T>& options, const Controls<T>& controls);

// A start for `admira` without that option, if it has none and b could be intensities.
template <class T>
std::optional<LowRank<T>> start_for_intensities(const Operator<T>& A, const Measurements<T>& b,
                                                const AdmiraOptions<T>& options,
                                                const Controls<T>& controls);

}  // namespace lrcore
