#include "solvers/bayes/factors/posterior.hpp"

#include "linalg/small.hpp"
#include "operators/regressions/line_posteriors.hpp"

namespace lrcore {
namespace {

Factor<double> table_for(const Height& lines, Index side, bool diagonal) {
  return Factor<double>(lines, Beliefs::width(side, diagonal));
}

// Sets a line from the mean of its z, and covariance(i, j).
template <class Covariance>
void set_line(const Beliefs& beliefs, Index line, const double* mean,
              const Covariance& covariance) {
  const Index side = beliefs.side();
  double* out = beliefs.moments.row(line);
  if (beliefs.diagonal) {
    for (Index i = 0; i < side; ++i) out[i] = mean[i], out[side + i] = covariance(i, i);
  } else {
    for_each_packed(
        side, [&](Index k, Index i, Index j) { out[k] = mean[i] * mean[j] + covariance(i, j); });
  }
}

double covariance_in(const Beliefs& beliefs, Index line, Index i, Index j) {
  const double* z = beliefs.moments.row(line);
  if (beliefs.diagonal) return i == j ? z[beliefs.side() + i] : 0;
  return z[packed_position(beliefs.side(), i, j)] - z[i] * z[j];
}

double prior_covariance(const LinePrior& prior, Index i, Index j) {
  return j > 0 ? prior.covariance(i - 1, j - 1) : 0;
}

SmallVector prior_mean(const LinePrior& prior) {
  return (SmallVector(prior.mean.size() + 1) << 1, prior.mean).finished();
}

}  // namespace

Beliefs beliefs_from(const LinePrior& prior, const Height& lines, bool diagonal) {
  const SmallVector mean = prior_mean(prior);
  Beliefs beliefs{table_for(lines, mean.size(), diagonal),
                  SmallVector::Constant(lines.here, prior.noise), prior, diagonal};
  Blocks(lines.here, beliefs.moments.cols()).for_each([&](Index first, Index count) {
    set_line(beliefs, first, mean.data(),
             [&](Index i, Index j) { return prior_covariance(prior, i, j); });
    for (Index line = first + 1; line < first + count; ++line)
      beliefs.moments.eigen().row(line) = beliefs.moments.eigen().row(first);
  });
  return beliefs;
}

Factor<double> partnered_means(const Beliefs& beliefs) {
  Factor<double> found(means(beliefs));
  found.eigen().col(0).swap(found.eigen().col(1));
  return found;
}

void copy_line(const Beliefs& from, Index line, Beliefs& to, Index place) {
  to.noise[place] = from.noise[line];
  if (from.diagonal == to.diagonal) {
    to.moments.eigen().row(place) = from.moments.eigen().row(line);
  } else {
    set_line(to, place, from.moments.row(line),
             [&](Index i, Index j) { return covariance_in(from, line, i, j); });
  }
}

Beliefs taken_from(const Beliefs& beliefs, const std::vector<Index>& places, const Axis& axis) {
  Beliefs taken = beliefs_from(beliefs.prior, axis.modelled, beliefs.diagonal);
  for (Index line = 0; line < axis.modelled.here; ++line) {
    if (const Index from = places[axis.places[line]]; from >= 0)
      copy_line(beliefs, from, taken, line);
  }
  return taken;
}

// Cholesky's columns, one at a time. A variance that rounding has taken to zero adds nothing.
Eigen::RowVectorXd draw_line(const Beliefs& beliefs, Index line, const Random& random,
                             Index place) {
  const Index side = beliefs.side();
  Eigen::RowVectorXd z = means(beliefs).eigen().row(line);
  Matrix<double> rest = Matrix<double>::NullaryExpr(side, side, [&](Index i, Index j) {
    return covariance_in(beliefs, line, std::max(i, j), std::min(i, j));
  });
  for (Index k = 1; k < side; ++k) {
    if (!(rest(k, k) > tuning::kLeastVariance)) continue;
    const Eigen::RowVectorXd column = rest.row(k) / std::sqrt(rest(k, k));
    z += normal_at(random, place + k) * column;
    if (!beliefs.diagonal) rest -= column.transpose().lazyProduct(column);
  }
  return z;
}

Beliefs with_full_moments(Beliefs beliefs) {
  if (!beliefs.diagonal) return beliefs;
  Beliefs full{table_for(beliefs.moments.height(), beliefs.side(), false), beliefs.noise,
               beliefs.prior};
  Blocks(full.moments.rows(), full.moments.cols()).for_each([&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) copy_line(beliefs, line, full, line);
  });
  return full;
}

Beliefs on_all_lines(const Beliefs& modelled, const Axis& axis, double correlation) {
  Beliefs all = beliefs_from(modelled.prior, axis.all.here + 1, modelled.diagonal);
  const Chain chain(axis, correlation);
  const SmallVector centre = prior_mean(all.prior);
  const Index lines = axis.modelled.here;
  for (Index place = 0, next = 0; place < axis.all.here; ++place) {
    if (next < lines && axis.places[next] == place) {
      copy_line(modelled, next++, all, place);
    } else if (correlation > 0 && lines > 0) {
      const Links links = chain.links(place, next - 1, next);
      const Index before = std::max<Index>(next - 1, 0), after = std::min(next, lines - 1);
      const double a = links.before / links.strength, b = links.after / links.strength;
      const auto z = means(modelled).eigen();
      const SmallVector mean =
          (1 - a - b) * centre + (a * z.row(before) + b * z.row(after)).transpose();
      set_line(all, place, mean.data(), [&](Index i, Index j) {
        return prior_covariance(all.prior, i, j) / links.strength +
               a * a * covariance_in(modelled, before, i, j) +
               b * b * covariance_in(modelled, after, i, j);
      });
    }
  }
  return all;
}

double fitted_correlation(const Axis& axis, const Beliefs& own, const Beliefs& other) {
  if (axis.modelled.all == axis.all.all) return 0;
  std::vector<Index> partners(own.side() - 1);
  for (Index i = 1; i < own.side(); ++i) partners[i - 1] = partner(i);
  const Matrix<double> metric = inner(means(other), means(other))(partners, partners);
  return AdjacentPairs(axis, means(own), own.prior.mean, metric)
      .correlation(metric.cwiseProduct(own.prior.covariance).sum(), 1);
}

Factor<double> extended_moments(const Beliefs& beliefs, const ConstView<double>& added,
                                double variance) {
  const Index old = beliefs.side(), side = old + added.cols();
  Factor<double> moments = table_for(beliefs.moments.height(), side, false);
  Blocks(moments.rows(), side * side, 64).for_each([&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) {
      const double* z = beliefs.moments.row(line);
      const auto mean = [&](Index i) { return i < old ? z[i] : added.row(line)[i - old]; };
      for_each_packed(side, [&](Index k, Index i, Index j) {
        moments.row(line)[k] =
            i < old ? z[packed_position(old, i, j)] : mean(i) * mean(j) + (i == j ? variance : 0);
      });
    }
  });
  return moments;
}

Factor<double> transformed_moments(const Beliefs& beliefs, const Matrix<double>& M) {
  const Index side = M.rows();
  Factor<double> moments = table_for(beliefs.moments.height(), side, false);
  const Matrix<double> M_transposed = M.transpose();
  Blocks(moments.rows(), side * side * side, 64).for_each([&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) {
      const Matrix<double> turned =
          times(M, times(unpacked(beliefs.side(), beliefs.moments.row(line)), M_transposed));
      for_each_packed(side,
                      [&](Index k, Index i, Index j) { moments.row(line)[k] = turned(i, j); });
    }
  });
  return moments;
}

Prediction predict(Index side, const double* row, const double* col) {
  double mean = 0, square = 0;
  for (Index i = 0; i < side; ++i) mean += row[i] * col[partner(i)];
  for_each_packed(side, [&](Index k, Index i, Index j) {
    square += (i == j ? 1 : 2) * row[k] * col[j < 2 ? partner_position(side, i, j) : k];
  });
  return {mean, std::max(0.0, square - mean * mean)};
}

Prediction predict(Index side, bool diagonal, const double* row, const double* col) {
  if (!diagonal) return predict(side, row, col);
  Prediction sum{0, 0};
  for (Index i = 0; i < side; ++i) {
    const double a = row[i], b = col[partner(i)], a_variance = row[side + i],
                 b_variance = col[side + partner(i)];
    sum.mean += a * b;
    sum.variance += a_variance * (b * b + b_variance) + a * a * b_variance;
  }
  return sum;
}

}  // namespace lrcore
