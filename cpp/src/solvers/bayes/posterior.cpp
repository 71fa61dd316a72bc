#include "solvers/bayes/posterior.hpp"

#include <cmath>

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "operators/line_posteriors.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore {
namespace {

// The kernel reads whole cache lines.
Factor<double> table_for(Index lines, Index side) {
  return Factor<double>(lines, std::max<Index>(packed_size(side), 8));
}

Matrix<double> precision_of(const LinePrior& prior) {
  return invert_semidefinite(prior.covariance, tuning::kSingularPrior);
}

Factor<double> deviations(const Beliefs& beliefs) {
  Factor<double> d(means(beliefs).columns(1, beliefs.side() - 1));
  d.eigen().rowwise() -= beliefs.prior.mean.transpose();
  return d;
}

// The variance of each empty line of a chain, given the nearest lines that are not empty, as a
// share of the marginal one. Taking its neighbours for known would understate that in a long gap.
SmallVector bridge_variances(const LineData& data, double rho) {
  const Index lines = data.lines.lines();
  SmallVector shares(lines);
  double before = 0, after = 0;  // Squared correlations with those lines.
  for (Index i = 0; i < lines; ++i) shares[i] = before = data.count(i) ? 1 : before * rho * rho;
  for (Index i = lines - 1; i >= 0; --i) {
    before = shares[i];
    after = data.count(i) ? 1 : after * rho * rho;
    if (data.count(i) == 0) shares[i] = (1 - before) * (1 - after) / (1 - before * after);
  }
  return shares;
}

}  // namespace

Beliefs beliefs_from(const LinePrior& prior, Index lines) {
  const Index side = prior.mean.size() + 1;
  Beliefs beliefs{table_for(lines, side), SmallVector::Constant(lines, prior.noise), prior};
  for_each_packed(side, [&](Index k, Index i, Index j) {
    const double moment =
        i == 0   ? 1
        : j == 0 ? prior.mean[i - 1]
                 : prior.mean[i - 1] * prior.mean[j - 1] + prior.covariance(i - 1, j - 1);
    beliefs.moments.eigen().col(k).setConstant(moment);
  });
  return beliefs;
}

FactorPair<double> expected_factors(const Beliefs& rows, const Beliefs& cols) {
  FactorPair<double> x{Factor<double>(means(rows)), Factor<double>(means(cols))};
  x.right.eigen().col(0).swap(x.right.eigen().col(1));
  return x;
}

Prediction predict(Index side, const double* row, const double* col) {
  double mean = 0, square = 0;
  for (Index i = 0; i < side; ++i) mean += row[i] * col[partner(i)];
  for_each_packed(side, [&](Index k, Index i, Index j) {
    square += (i == j ? 1 : 2) * row[k] * col[j < 2 ? partner_position(side, i, j) : k];
  });
  return {mean, std::max(0.0, square - mean * mean)};
}

// With correlation rho the lines are a stationary chain. Given its neighbours' deviations d, a
// line has the precision (1 + rho^2) L and the mean rho sum(d) / (1 + rho^2), where L is the
// marginal precision over 1 - rho^2.
SmallVector update_posteriors(const LineData& data, const Beliefs& other, double rho,
                              Beliefs& own) {
  const Index lines = own.moments.rows();
  const Matrix<double> precision = precision_of(own.prior) / (1 - rho * rho);
  const SmallVector pull_of_mean = precision * own.prior.mean;
  const Factor<double> pulls =
      rho > 0 ? product(deviations(own), Small<double>(rho * precision)) : Factor<double>();

  const SmallVector bridges = bridge_variances(data, rho);

  const auto prior = [&](Index line, SmallVector& pull) {
    double strength = line > 0 && line + 1 < lines ? 1 + rho * rho : 1;
    pull = strength * pull_of_mean;
    if (rho > 0 && line > 0) pull += pulls.eigen().row(line - 1);
    if (rho > 0 && line + 1 < lines) pull += pulls.eigen().row(line + 1);
    if (data.count(line) == 0) {
      pull /= strength;
      strength = (1 - rho * rho) / bridges[line];
      pull *= strength;
    }
    return strength;
  };
  return solve_posteriors(data, {other.moments, other.noise, other.side()}, precision, prior,
                          own.noise, own.moments);
}

void update_noise(const LineData& data, const SmallVector& squares, Beliefs& own) {
  const double weight = own.prior.noise_weight;
  for (Index line = 0; line < squares.size(); ++line) {
    own.noise[line] = (weight * own.prior.noise + squares[line]) / (weight + data.count(line));
  }
}

void learn_prior(Beliefs& beliefs) {
  const Index side = beliefs.side(), lines = beliefs.moments.rows(), width = beliefs.moments.cols();
  const SmallVector sums = Blocks(lines, width)
                               .sum<SmallVector>(SmallVector::Zero(width),
                                                 [&](Index first, Index count, SmallVector& sum) {
                                                   for (Index i = first; i < first + count; ++i)
                                                     sum += beliefs.moments.eigen().row(i);
                                                 });
  const Matrix<double> moments = unpacked(side, sums.data()) / lines;
  LinePrior& prior = beliefs.prior;
  prior.mean = moments.col(0).tail(side - 1);
  prior.covariance =
      moments.bottomRightCorner(side - 1, side - 1) - prior.mean * prior.mean.transpose();
  prior.covariance.diagonal().array() +=
      tuning::kLeastVariance * (1 + moments.diagonal().tail(side - 1).array());
}

// Sampling alone gives a line's mean square the relative variance 2 / count. What exceeds that is
// taken for a real difference between the lines, whose relative variance is 2 / weight.
void learn_noise_prior(const LineData& data, const SmallVector& squares, double least_weight,
                       LinePrior& prior) {
  const double total = data.lines.offsets.back(),
               pooled = std::max(squares.sum() / total, tuning::kLeastVariance);
  double excess = 0, weights = 0;
  for (Index line = 0; line < squares.size(); ++line) {
    const double count = data.count(line), weight = count / (count + tuning::kHalfVoteCount);
    if (count == 0) continue;
    excess += weight * (std::pow(squares[line] / count / pooled - 1, 2) - 2 / count);
    weights += weight;
  }
  prior.noise = pooled;
  prior.noise_weight =
      std::max(least_weight, 2 / std::max(excess / weights, tuning::kLeastNoiseSpread));
}

double order_correlation(const Beliefs& beliefs) {
  const Index lines = beliefs.moments.rows(), size = beliefs.side() - 1;
  if (lines < tuning::kFewestOrderedLines) return 0;
  const Factor<double> d = deviations(beliefs);
  const Matrix<double> lagged = inner(d.row_range(0, lines - 1), d.row_range(1, lines - 1));
  const double rho = precision_of(beliefs.prior).cwiseProduct(lagged).sum() / (lines - 1) / size;
  return rho > std::max(tuning::kWeakestCorrelation,
                        tuning::kCorrelationErrors / std::sqrt(lines * size))
             ? std::min(rho, tuning::kStrongestCorrelation)
             : 0;
}

Factor<double> transformed_moments(const Beliefs& beliefs, const Matrix<double>& M,
                                   const ConstView<double>& added, double variance) {
  const Index kept = M.rows(), side = kept + added.cols();
  Factor<double> moments = table_for(beliefs.moments.rows(), side);
  const Matrix<double> M_transposed = M.transpose();
  Blocks(moments.rows(), side * side * side, 64).for_each([&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) {
      const Matrix<double> old =
          times(M, times(unpacked(beliefs.side(), beliefs.moments.row(line)), M_transposed));
      const auto mean = [&](Index i) { return i < kept ? old(i, 0) : added.row(line)[i - kept]; };
      for_each_packed(side, [&](Index k, Index i, Index j) {
        moments.row(line)[k] = i < kept ? old(i, j) : mean(i) * mean(j) + (i == j ? variance : 0);
      });
    }
  });
  return moments;
}

void transform(Beliefs& beliefs, const Matrix<double>& M, const ConstView<double>& added,
               double variance) {
  beliefs.moments = transformed_moments(beliefs, M, added, variance);
  beliefs.prior.mean.resize(M.rows() + added.cols() - 1);
  learn_prior(beliefs);
}

}  // namespace lrcore
