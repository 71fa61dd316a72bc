#include "solvers/bayes/posterior.hpp"

#include <cmath>

#include "kernels/dispatch.hpp"
#include "kernels/line_blocks.hpp"
#include "linalg/small.hpp"
#include "linalg/tall.hpp"

namespace lrcore {
namespace {

using kernels::packed_index;
using Row = Eigen::Map<const SmallVector>;

// Below this, a variance is lost in the rounding of the second moments.
constexpr double kLeastVariance = 1e-12;

Index packed_size(Index side) { return side * (side + 1) / 2; }

// Calls visit(position, i, j) along a packed triangle.
template <class Visit>
void for_each_packed(Index side, const Visit& visit) {
  for (Index j = 0, k = 0; j < side; ++j) {
    for (Index i = j; i < side; ++i) visit(k++, i, j);
  }
}

Matrix<double> unpacked(Index side, const double* packed) {
  Matrix<double> a(side, side);
  for_each_packed(side, [&](Index k, Index i, Index j) { a(i, j) = a(j, i) = packed[k]; });
  return a;
}

// A line's 1 meets the other line's offset, and its offset meets the other's 1.
Index partner(Index i) { return i < 2 ? 1 - i : i; }

Index partner_position(Index side, Index i, Index j) {
  return packed_index(side, std::max(partner(i), partner(j)), std::min(partner(i), partner(j)));
}

// With S = sum_j E[z_j z_j'] / v_j and h = sum_j y_j E[z_j] / v_j over a line's observations, its
// expected squared error at z is z' S z - 2 h' z + sum_j y_j^2 / v_j. This forms those sums for a
// batch of lines, and then solves the batch together.
class PosteriorBatch {
 public:
  PosteriorBatch(const LineData& data, const Beliefs& other, const Matrix<double>& precision)
      : data_(data),
        other_(other),
        precision_(precision),
        side_(other.side()),
        size_(packed_size(side_)),
        kernels_(kernels::active_kernels().moments),
        S_(kernels_.lanes, size_),
        h_(kernels_.lanes, side_),
        sums_(std::max<Index>(other.moments.stride(), 8)),
        squares_(kernels_.lanes),
        systems_((size_ + side_) * kernels_.lanes) {
    for_each_packed(side_, [&](Index, Index i, Index j) {
      partners_.push_back(partner_position(side_, i, j));
    });
  }

  Index lanes() const { return kernels_.lanes; }

  // The prior adds `strength` times the precision to the system, and `pull` to its right side.
  void load(Index lane, Index line, double noise, double strength, const double* pull) {
    gather(lane, line);
    const double *S = S_.row(lane), *h = h_.row(lane), weight = 1 / noise;
    double* system = systems_.data() + lane;
    system[0] = 0;
    for (Index i = 1; i < side_; ++i) system[i * lanes()] = weight * (h[i] - S[i]) + pull[i - 1];
    for (Index j = 1, k = side_; j < side_; ++j) {
      const Index diagonal = k;
      for (Index i = j; i < side_; ++i, ++k)
        system[k * lanes()] = weight * S[k] + strength * precision_(j - 1, i - 1);
      system[diagonal * lanes()] *= 1 + 1e-14;  // Keeps the pivots positive.
    }
  }

  void solve() { kernels_.sweep(side_, systems_.data(), systems_.data() + size_ * lanes()); }

  // Returns the expected squared error.
  double store(Index lane, double* z) const {
    const double *system = systems_.data() + lane, *S = S_.row(lane);
    z[0] = 1;
    for (Index i = 1; i < side_; ++i) z[i] = system[i * lanes()];
    double diagonal = S[0];
    for (Index j = 1, k = side_; j < side_; ++j) {
      const Index start = k;
      for (Index i = j; i < side_; ++i, ++k) z[k] = z[i] * z[j] - system[k * lanes()];
      diagonal += z[start] * S[start];
    }
    const double quadratic = 2 * Row(z, size_).dot(Row(S, size_)) - diagonal;
    return std::max(0.0,
                    quadratic - 2 * Row(z, side_).dot(Row(h_.row(lane), side_)) + squares_[lane]);
  }

 private:
  void gather(Index lane, Index line) {
    const Index first = data_.lines.offsets[line], count = data_.count(line);
    const std::int32_t* indices = data_.lines.indices.data() + first;
    const double* y = data_.values.data() + first;
    weights_.resize(count);
    const auto sum_rows = [&](Index width) {
      std::fill_n(sums_.begin(), (width + 7) / 8 * 8, 0.0);
      kernels_.add_weighted_rows(
          {other_.moments.row(0), other_.moments.stride(), indices, weights_.data(), count}, width,
          sums_.data());
    };

    for (Index k = 0; k < count; ++k) weights_[k] = 1 / other_.noise[indices[k]];
    sum_rows(size_);
    for (Index k = 0; k < size_; ++k) S_.row(lane)[k] = sums_[partners_[k]];

    double square = 0;
    for (Index k = 0; k < count; ++k) square += (weights_[k] *= y[k]) * y[k];
    squares_[lane] = square;
    sum_rows(side_);
    for (Index i = 0; i < side_; ++i) h_.row(lane)[i] = sums_[partner(i)];
  }

  const LineData& data_;
  const Beliefs& other_;
  const Matrix<double>& precision_;
  const Index side_, size_;
  const kernels::MomentKernels kernels_;
  Factor<double> S_, h_;
  Buffer<double> sums_, squares_, systems_, weights_;
  std::vector<Index> partners_;
};

// The kernel reads whole cache lines.
Factor<double> table_for(Index lines, Index side) {
  return Factor<double>(lines, std::max<Index>(packed_size(side), 8));
}

Matrix<double> precision_of(const LinePrior& prior) {
  return invert_semidefinite(prior.covariance, 1e-15);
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

  SmallVector squares(lines);
  LineBlocks(data.lines, packed_size(own.side()), 32).for_each([&](Index first, Index count) {
    PosteriorBatch batch(data, other, precision);
    SmallVector pull;
    for (Index top = first; top < first + count; top += batch.lanes()) {
      poll_interrupt();
      const Index height = std::min(batch.lanes(), first + count - top);
      for (Index lane = 0; lane < batch.lanes(); ++lane) {
        const Index line = top + std::min(lane, height - 1);
        double strength = line > 0 && line + 1 < lines ? 1 + rho * rho : 1;
        pull = strength * pull_of_mean;
        if (rho > 0 && line > 0) pull += pulls.eigen().row(line - 1);
        if (rho > 0 && line + 1 < lines) pull += pulls.eigen().row(line + 1);
        if (data.count(line) == 0) {
          pull /= strength;
          strength = (1 - rho * rho) / bridges[line];
          pull *= strength;
        }
        batch.load(lane, line, own.noise[line], strength, pull.data());
      }
      batch.solve();
      for (Index lane = 0; lane < height; ++lane)
        squares[top + lane] = batch.store(lane, own.moments.row(top + lane));
    }
  });
  return squares;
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
      kLeastVariance * (1 + moments.diagonal().tail(side - 1).array());
}

// Sampling alone gives a line's mean square the relative variance 2 / count. What exceeds that is
// taken for a real difference between the lines, whose relative variance is 2 / weight.
void learn_noise_prior(const LineData& data, const SmallVector& squares, double least_weight,
                       LinePrior& prior) {
  const double total = data.lines.offsets.back(),
               pooled = std::max(squares.sum() / total, kLeastVariance);
  double excess = 0, weights = 0;
  for (Index line = 0; line < squares.size(); ++line) {
    const double count = data.count(line), weight = count / (count + 10);
    if (count == 0) continue;
    excess += weight * (std::pow(squares[line] / count / pooled - 1, 2) - 2 / count);
    weights += weight;
  }
  prior.noise = pooled;
  prior.noise_weight = std::max(least_weight, 2 / std::max(excess / weights, 2e-3));
}

double order_correlation(const Beliefs& beliefs) {
  const Index lines = beliefs.moments.rows(), size = beliefs.side() - 1;
  if (lines < 30) return 0;
  const Factor<double> d = deviations(beliefs);
  const Matrix<double> lagged = inner(d.row_range(0, lines - 1), d.row_range(1, lines - 1));
  const double rho = precision_of(beliefs.prior).cwiseProduct(lagged).sum() / (lines - 1) / size;
  return rho > std::max(0.3, 5 / std::sqrt(lines * size)) ? std::min(rho, 0.98) : 0;
}

void transform(Beliefs& beliefs, const Matrix<double>& M, const ConstView<double>& added,
               double variance) {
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
  beliefs.moments = std::move(moments);
  beliefs.prior.mean.resize(side - 1);
  learn_prior(beliefs);
}

}  // namespace lrcore
