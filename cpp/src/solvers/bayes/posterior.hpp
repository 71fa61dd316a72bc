// Operations on one side's posterior and prior, for variational Bayes.
#pragma once

#include "lrcore/complete.hpp"
#include "operators/line_data.hpp"

namespace lrcore {

// Every line at the prior.
Beliefs beliefs_from(const LinePrior& prior, Index lines);

// E[z] for each line.
inline ConstView<double> means(const Beliefs& beliefs) {
  return beliefs.moments.columns(0, beliefs.side());
}

// The factors of the expected matrix.
FactorPair<double> expected_factors(const Beliefs& rows, const Beliefs& cols);

// Each line's Gaussian posterior, given the other side. Under the prior, consecutive lines have
// this correlation. Returns each line's expected sum of squared errors, over the other's noise.
SmallVector update_posteriors(const LineData& data, const Beliefs& other, double correlation,
                              Beliefs& own);

// Each line's noise, from those sums.
void update_noise(const LineData& data, const SmallVector& squares, Beliefs& own);

// The priors that fit the beliefs best.
void learn_prior(Beliefs& beliefs);
void learn_noise_prior(const LineData& data, const SmallVector& squares, double least_weight,
                       LinePrior& prior);

// The correlation of consecutive lines, or zero unless it is plainly strong.
double order_correlation(const Beliefs& beliefs);

// The moments of (M z, added), where each of the added factors has this variance.
Factor<double> transformed_moments(const Beliefs& beliefs, const Matrix<double>& M,
                                   const ConstView<double>& added = {}, double variance = 0);

// Makes that change, and learns the prior again.
void transform(Beliefs& beliefs, const Matrix<double>& M, const ConstView<double>& added,
               double variance);

}  // namespace lrcore
