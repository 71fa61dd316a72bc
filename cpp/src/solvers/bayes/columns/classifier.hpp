// The odds of a category's levels given some features, by discriminant analysis with a ridge.
#pragma once

#include "solvers/bayes/parts.hpp"

namespace lrcore {

struct Classifier {
  // The ridge is that which best regresses the levels' indicators, by generalised cross-validation.
  // So there is no iteration.
  static Classifier fitted(Matrix<double> features, const std::vector<Index>& levels);

  // Rows by classes.
  Matrix<double> probabilities(Matrix<double> features) const;
  void keep(Store& store, const std::string& name, Index levels);

  std::vector<Index> classes;  // The levels that it may choose, the commonest first.
  Matrix<double> slopes;       // Features by classes.
  SmallVector intercepts;
  // Each feature's least and greatest value in training, or empty. Beyond them, slopes that
  // cancelled each other would not, and could reverse the odds.
  Matrix<double> ranges{};
  // In fits of format 3, the scores are that regression itself, and not log odds.
  bool is_regression = false;
};

}  // namespace lrcore
