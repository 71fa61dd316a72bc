// The stages of a fit. Components are added with diagonal covariances, for as long as that lowers
// the error on held-out cells. Full covariances take over where they pay. Once the fit has settled,
// the held-out cells calibrate the intervals, and then join the rest.
#pragma once

#include "solvers/bayes/order.hpp"

namespace lrcore {

// The solution and the beliefs are standardised. The residual is in the caller's units. With
// `stop_at_noise`, a table too large for full covariances stops sooner.
Completion complete_table(const Table& table, Chains chains, Index max_rank, bool stop_at_noise,
                          const Controls<double>& controls);

// A quick fit, for another model to be measured against and blended with. It holds out the cells at
// these places, as Withheld lists them. A table that is not small gets only its strong components.
struct Sketch {
  Completion completion;
  LowRank<double> unaided;  // Its matrix before those cells joined the rest.
};
Sketch sketch_table(const Table& table, Chains chains, const std::vector<Index>& held_out,
                    Index max_rank, bool stop_at_noise, const Controls<double>& controls);

// Beliefs about new rows, whose values are standardised, given the columns'.
Beliefs fold_in_standardised(const LineList<double>& rows, const LinePrior& prior,
                             const Beliefs& cols, const ConstView<double>& shifts);

}  // namespace lrcore
