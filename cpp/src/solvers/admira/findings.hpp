#pragma once

#include "lrcore/admira.hpp"

namespace lrcore {

template <class T>
struct AdmiraSolution {
  Solution<T> solution;
  Index supported_rank;  // If a lower rank than was asked for leaves only noise. Otherwise zero.
};

// admira, with what it found out on the way.
template <class T>
AdmiraSolution<T> admira_with_findings(const Operator<T>& A, Measurements<T> b,
                                       const AdmiraOptions<T>& options,
                                       const Controls<T>& controls);

}  // namespace lrcore
