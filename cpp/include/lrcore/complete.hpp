// Variational Bayes for noisy tables, with learned priors:
//
//     y_ij = a_i . b_j + r_i + c_j + noise of variance u_i v_j.
#pragma once

#include <optional>
#include <vector>

#include "lrcore/iteration.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

// What the rows have in common, or the columns. A line's offset and factors are Gaussian, and its
// noise variance is drawn towards `noise` as if by `noise_weight` observations.
struct LinePrior {
  SmallVector mean;
  Matrix<double> covariance;
  double noise = 1, noise_weight = 2;
};

// The posterior of each line's z = (1, offset, factors).
struct Beliefs {
  Factor<double> moments;  // E[z z'], as its lower triangle by columns. So it begins with E[z].
  SmallVector noise;
  LinePrior prior;
  bool diagonal = false;  // Then `moments` holds E[z], and after it the variances.

  // The columns of `moments`. A kernel reads whole cache lines of the full ones.
  static Index width(Index side, bool diagonal) {
    return diagonal ? 2 * side : std::max<Index>(side * (side + 1) / 2, 8);
  }
  Index side() const { return prior.mean.size() + 1; }  // The length of z.
};

// What a fit with weights has learned of them. Its u_i v_j is the noise of a cell whose weight is
// not known.
struct Weighting {
  double floor;                // The share of that noise which no weight removes.
  SmallVector reference;       // Per column.
  std::vector<double> scores;  // Those of the fit, but with each cell's own weight.

  // The noise of a cell with this weight, over u_i v_j.
  double noise(Index col, double weight) const { return floor + reference[col] / weight; }
};

// What a fit has learned from which cells are observed. A row's features are log(1 + its count),
// and the sum of its columns' `axes`, brought to length 1. Its prior mean is the common one plus
// (features - centres) * slopes, and it has this covariance about that.
struct RowGuide {
  Matrix<double> axes, slopes, covariance;
  SmallVector centres;
  double fewest =
      0;  // The least count of a fitted row. A shorter row's shift is cut in proportion.
};

struct Completion {
  Solution<double> solution;
  Beliefs rows, cols;
  // The errors on observations that were held out at first, over their predicted deviations.
  std::vector<double> scores;
  std::optional<Weighting> weighting = {};
  std::optional<RowGuide> guide = {};
};

// The mean and variance of an entry.
struct Prediction {
  double mean, variance;
};

// A value is centre + scale * its standardised form, with a number of each kind per column.
struct Units {
  SmallVector centre, scale;
  SmallVector
      doubt;  // The scale of the errors. It differs for a constant column, whose scale is 0.
};

struct CompleteOptions {
  std::optional<Index> max_rank;
  // Whether all columns are in one unit, as ratings are. By default a tall, well-filled table has a
  // unit per column. In any other, only the columns that plainly differ do.
  std::optional<bool> shared_units;
  // Lets a large table stop before the tolerance, once sweeps change little beside its statistical
  // error.
  bool stop_at_noise = true;
  // None, or a positive one for each value: the inverse of its noise variance, up to a factor.
  Measurements<double> weights = {};
};

// The solution is in the caller's units, the beliefs are standardised, and the scores ascend.
struct TableFit : Completion {
  Units units;
  std::vector<Index> set_aside;  // The places, among the values, of those that are gross errors.

  // Of a new observation, noise included. Throws std::out_of_range.
  Prediction predict(Index row, Index col) const;
};

// Completes a table whose columns are in any units. It is stationary when a sweep moves the fit by
// less than the tolerance times the residual.
inline constexpr double kTableTolerance = 2e-3;
TableFit complete(const Mask<double>& mask, const Measurements<double>& values,
                  const CompleteOptions& options = {},
                  const Controls<double>& controls = {kTableTolerance, 2000, 0, {}});

// The same for columns that share one unit. The beliefs are in that unit too, and are not diagonal.
Completion complete(const Mask<double>& mask, Measurements<double> b, Index max_rank,
                    const Controls<double>& controls);

// Beliefs about the rows of a new mask, whose values are in the units of the columns' beliefs.
Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols);
// The same for values in these units. A column whose scale is zero is left out, and with `screen`
// so are gross errors.
Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols, const Units& units, bool screen = true);
// The same for values whose noise is these multiples of u_i v_j, as Weighting::noise gives them.
Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols, const Units& units, bool screen,
                const Measurements<double>& noise);
// The same with the fit's guide, if it has one. `noise` may be empty.
Beliefs fold_in(const Mask<double>& mask, const Measurements<double>& b, const LinePrior& prior,
                const Beliefs& cols, const Units& units, bool screen,
                const Measurements<double>& noise, const std::optional<RowGuide>& guide);

// Of a_i . b_j + r_i + c_j, from the two lines' moments.
Prediction predict(Index side, const double* row, const double* col);
Prediction predict(Index side, bool diagonal, const double* row, const double* col);

}  // namespace lrcore
