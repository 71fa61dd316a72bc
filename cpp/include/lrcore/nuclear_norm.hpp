// Recovery by penalising the nuclear norm |X|_*, the sum of the singular values.
//
// Each ends with Status::rank_limit if its minimiser has a rank above `max_rank`.
#pragma once

#include <optional>

#include "lrcore/iteration.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

// Minimises |b - A(X)|^2 / 2 + shrinkage |X|_*. The tolerance is on the distance of zero from the
// subdifferential, relative to the penalty's gradient.
template <class T>
Solution<T> soft_impute(const Operator<T>& A, Measurements<T> b, double shrinkage, Index max_rank,
                        const std::optional<LowRank<T>>& start, const Controls<T>& controls);

template <class T>
struct ShrunkSolution {
  Solution<T> solution;
  double shrinkage;
};

// The same, at the shrinkage that best predicts a tenth of the measurements from the rest. The
// history begins with those trials.
template <class T>
ShrunkSolution<T> soft_impute_choosing_shrinkage(const Operator<T>& A, Measurements<T> b,
                                                 Index max_rank, const Controls<T>& controls);

struct SvtOptions {
  Index max_rank = 1;
  std::optional<double> threshold;  // By default, five times an estimate of the largest value.
  std::optional<double> step;       // If given, the iteration is the published one.
};

// Minimises threshold |X|_* + |X|^2 / 2 subject to A(X) = b. Cai, Candes and Shen, "A singular
// value thresholding algorithm for matrix completion" (2010).
template <class T>
Solution<T> svt(const Mask<T>& A, Measurements<T> b, const SvtOptions& options,
                const Controls<T>& controls);

}  // namespace lrcore
