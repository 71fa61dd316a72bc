// One side's posterior and prior, in either form of Beliefs.
#pragma once

#include "lrcore/complete.hpp"
#include "solvers/bayes/factors/chain.hpp"

namespace lrcore {

// Both sides, on the modelled lines.
struct Posterior {
  Beliefs rows, cols;
  double floor;  // See weights.hpp.
};

// Every line at the prior.
Beliefs beliefs_from(const LinePrior& prior, const Height& lines, bool diagonal = false);

// E[z] for each line.
inline ConstView<double> means(const Beliefs& beliefs) {
  return beliefs.moments.columns(0, beliefs.side());
}

// The same with the first two exchanged, since a line's 1 meets the other side's offset.
Factor<double> partnered_means(const Beliefs& beliefs);

// Either may be diagonal.
void copy_line(const Beliefs& from, Index line, Beliefs& to, Index place);

// For the modelled lines of an axis, given each one's place among these beliefs, or -1 for none.
Beliefs taken_from(const Beliefs& beliefs, const std::vector<Index>& places, const Axis& axis);

// A line's z, from standard normal numbers that begin at this place in the stream.
Eigen::RowVectorXd draw_line(const Beliefs& beliefs, Index line, const Random& random, Index place);

// The same beliefs as packed second moments.
Beliefs with_full_moments(Beliefs beliefs);

// For all the lines of an axis that are here. One that was not modelled has what its neighbours
// say, or the prior. So has one more, at the end.
Beliefs on_all_lines(const Beliefs& modelled, const Axis& axis, double correlation);
// For those: the correlation of adjacent lines' fitted values, in which weak components, that may
// have no order, count for little. It is zero if no line is left out.
double fitted_correlation(const Axis& axis, const Beliefs& own, const Beliefs& other);

// The full moments of (z, added), where each added factor has this variance.
Factor<double> extended_moments(const Beliefs& beliefs, const ConstView<double>& added,
                                double variance);

// The full moments of M z.
Factor<double> transformed_moments(const Beliefs& beliefs, const Matrix<double>& M);

}  // namespace lrcore
