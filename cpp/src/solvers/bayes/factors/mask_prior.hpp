// Who rated what says much of what they like. So each line's prior mean may be a ridge regression
// on features of the mask: the logarithm of its count, and its direction among the mask's leading
// singular vectors.
#pragma once

#include "lrcore/complete.hpp"
#include "solvers/bayes/table.hpp"

namespace lrcore {

class Sweeps;

// For one side. It keeps no slopes, so it follows any rotation, growth or pruning of the factors.
class MaskPrior {
 public:
  // `directions` has a row for each line, of any length.
  MaskPrior(const SmallVector& counts, const ConstView<double>& directions);

  // Of the lines' (offset, factors) on the features.
  struct Regression {
    Matrix<double> slopes;
    Matrix<double> explained;  // The part of their covariance that the prior's no longer needs.
  };
  Regression regress(const ConstView<double>& z) const;

  // Each line's prior mean, less the common one.
  Factor<double> shifts(const Regression& regression) const;
  // One step towards the greatest evidence, given the prior's precision.
  void learn_ridges(const Regression& regression, const Matrix<double>& precision);

  // What a new line needs of these beliefs.
  RowGuide guide(const Beliefs& beliefs, Matrix<double> axes) const;

 private:
  void set_ridges(double of_count, double of_directions);

  Factor<double> features_;  // Standardised.
  SmallVector centres_, scales_;
  double fewest_;
  Matrix<double> gram_, inverse_;  // The inverse is with the ridges.
};

struct MaskPriors {
  static bool suit(const Table& table);
  // Whether the rows' factors follow those of the columns that they have, beyond chance. It costs
  // next to nothing, unlike the features.
  static bool are_promising(const Table& table, const Sweeps& model);
  static MaskPriors of(const Table& table, Random& random);

  MaskPrior rows, cols;
  Matrix<double> axes;  // As in RowGuide.
};

// Of the prior means of new rows.
Factor<double> shifts_of(const Adjacency& rows, const RowGuide& guide);

}  // namespace lrcore
