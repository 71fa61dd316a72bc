// How many components the model has. Those that the data do not support shrink away and are pruned.
// Until some are, more are added.
#pragma once

#include "linalg/random.hpp"
#include "solvers/bayes/posterior.hpp"
#include "solvers/engine/problem.hpp"

namespace lrcore {

// What outlives a change of the observations.
struct Model {
  Beliefs rows, cols;
  Index max_rank;
  bool rank_is_settled = false;

  Index rank() const { return rows.side() - 2; }
};

// Turns the factors into their principal components, and keeps those that explain anything. Returns
// whether any went.
bool prune(Model& model, const Operator<double>& A);

// Adds the leading components of the residual e, whose squared norm is `square`.
void grow(Model& model, const Operator<double>& A, const Measurements<double>& e, double square,
          Random& random);

}  // namespace lrcore
