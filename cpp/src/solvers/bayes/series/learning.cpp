#include "solvers/bayes/series/learning.hpp"

#include "linalg/gemm.hpp"
#include "linalg/subspace.hpp"
#include "operators/regressions/line_posteriors.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {
namespace {

template <class Body>
void for_each_band(const Circle& circle, Index work_per_row, const Body& body) {
  Blocks(circle.bands(), work_per_row * circle.length() / circle.bands(), 8)
      .for_each([&](Index first, Index count) {
        for (Index band = first; band < first + count; ++band) body(band);
      });
}

// For each band, the sum of its rows' squares.
Matrix<double> band_squares(const Circle& circle, const Matrix<float>& spectrum) {
  Matrix<double> sums = Matrix<double>::Zero(circle.bands(), spectrum.cols());
  for_each_band(circle, 4 * spectrum.cols(), [&](Index band) {
    for (const Index row : circle.rows_of(band))
      sums.row(band) += spectrum.row(row).cwiseAbs2().cast<double>();
  });
  return sums;
}

// For each band, the sum of its rows' outer products, packed.
Matrix<double> band_products(const Circle& circle, const Matrix<float>& spectrum) {
  const Index side = spectrum.cols();
  Matrix<double> sums(circle.bands(), side * (side + 1) / 2);
  for_each_band(circle, side * side, [&](Index band) {
    const std::vector<Index>& rows = circle.rows_of(band);
    Matrix<double> own(rows.size(), side), gram(side, side);
    for (Index i = 0; i < own.rows(); ++i) own.row(i) = spectrum.row(rows[i]).cast<double>();
    gemm<double>('C', ConstView<double>(own), ConstView<double>(own), 0, View<double>(gram));
    for_each_packed(side, [&](Index at, Index a, Index b) { sums(band, at) = gram(a, b); });
  });
  return sums;
}

// Each column of `mix` lowers the sum over bands of counts log(s) + squares / s, where s is its
// spectrum. A weight is multiplied by a power of the ratio of its gradient's two parts, and so
// stays positive. The power 1/2 is sure to descend and 1 may swing; this is 3/4.
void fit_mixes(const Circle& circle, const Matrix<double>& squares, int rounds,
               Matrix<double>& mix) {
  const ConstView<double> spectra(circle.spectra());
  Blocks(mix.cols(), 3 * rounds * circle.spectra().size(), 16)
      .for_each([&](Index first, Index count) {
        const View<double> weights = View<double>(mix).columns(first, count);
        Matrix<double> inverse(circle.bands(), count), terms(circle.bands(), 2 * count),
            parts(mix.rows(), 2 * count);
        for (int round = 0; round < rounds; ++round) {
          gemm<double>('N', spectra, weights, 0, View<double>(inverse));
          inverse = inverse.cwiseInverse();
          terms.leftCols(count) =
              squares.middleCols(first, count).array() * inverse.array().square();
          terms.rightCols(count) = circle.counts().asDiagonal() * inverse;
          gemm<double>('C', spectra, ConstView<double>(terms), 0, View<double>(parts));
          for (Index q = 0; q < mix.rows(); ++q) {
            for (Index j = 0; j < count; ++j) {
              const double root = std::sqrt(parts(q, j) / parts(q, count + j));
              weights.row(q)[j] = std::max(weights.row(q)[j] * root * std::sqrt(root),
                                           q == 0 ? tuning::kLeastWhite : tuning::kLeastWeight);
            }
          }
        }
      });
}

// A short series cannot tell its own spectrum well. So it is drawn towards the common shape, at its
// own level, as if that had been seen over some more steps. Both are geometric means.
void pool(const Circle& circle, const Matrix<double>& precision, Matrix<double>& squares) {
  const Matrix<double> logs = -precision.array().log();
  const SmallVector shape = logs.rowwise().mean();
  const Eigen::RowVectorXd levels = circle.counts().transpose().lazyProduct(logs) / circle.length();
  const Eigen::RowVectorXd scales = (levels.array() - levels.mean()).exp();
  const double weight = tuning::kPooledSteps / (tuning::kPooledSteps + circle.length());
  for (Index band = 0; band < circle.bands(); ++band) {
    squares.row(band) +=
        weight * (circle.counts()[band] * std::exp(shape[band]) * scales - squares.row(band));
  }
}

// What the series' loadings have in common. A few series cannot tell, so one more is imagined for
// each factor, with no mean and the spread that orthonormal loadings have.
struct LoadingPrior {
  explicit LoadingPrior(const Process& process) {
    const ConstView<double> B(process.loadings);
    const double imagined = B.cols(), count = B.rows() + imagined;
    const Eigen::RowVectorXd covariances = process.loading_covariances.colwise().sum();
    Matrix<double> moments = inner(B, B) + unpacked(B.cols(), covariances.data());
    moments.diagonal().array() += imagined / B.rows();
    mean = process.loadings.colwise().sum() / count;
    precision =
        invert_semidefinite<double>(moments / count - mean.transpose().lazyProduct(mean), 0);
  }

  Eigen::RowVectorXd mean;
  Matrix<double> precision;
};

// Each series is regressed on the factors, with the weights 1 / d. For each band, `doubts` sums the
// factors' covariances, and `moments` their E[a a']. `pulls` sums (y - b . a) a / d over all rows:
// a step that is found from the residual keeps its digits.
void update_loadings(const Matrix<double>& own_precision, const Matrix<double>& doubts,
                     const Matrix<double>& moments, const Matrix<double>& pulls, Process& process) {
  const Index rank = process.loadings.cols();
  const Matrix<double> weights = own_precision.transpose(), own_doubts = times(weights, doubts);
  Matrix<double> normal = times(weights, moments);
  const LoadingPrior prior(process);
  Blocks(weights.rows(), rank * rank * rank, 16).for_each([&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      auto b = process.loadings.row(j);
      Matrix<double> solved = Matrix<double>::Identity(rank + 1, rank);
      solved.row(rank) = pulls.row(j) - b.lazyProduct(unpacked(rank, &own_doubts(j, 0))) -
                         (b - prior.mean).lazyProduct(prior.precision);
      for_each_packed(rank,
                      [&](Index at, Index p, Index q) { normal(j, at) += prior.precision(p, q); });
      divide_by_definite(&normal(j, 0), View<double>(solved));
      b += solved.row(rank);
      for_each_packed(rank, [&](Index at, Index p, Index q) {
        process.loading_covariances(j, at) = solved(p, q);
      });
    }
  });
}

}  // namespace

Process first_process(const Circle& circle, std::vector<Kernel> kernels, Matrix<float> spectrum,
                      Index rank, Random& random) {
  const Index series = spectrum.cols(), size = kernels.size();
  Factor<float> start(series, rank);
  random.fill(start);
  const LowRank<float> leading = truncate_from(DenseMap<float>(ConstView<float>(spectrum)),
                                               std::move(start), tuning::kPowerSteps);
  const Matrix<float> factors = leading.U.eigen() * leading.s.cast<float>().asDiagonal(),
                      negated = -leading.V.eigen().transpose();
  add_product(ConstView<float>(factors), ConstView<float>(negated), View<float>(spectrum));

  const auto mix_for = [&](const Matrix<float>& part) {
    Matrix<double> squares = band_squares(circle, part);
    squares.colwise() += tuning::kFirstNoise * circle.counts();
    Matrix<double> mix = Matrix<double>::Constant(size, part.cols(), 1.0 / size);
    fit_mixes(circle, squares, tuning::kFirstMixRounds, mix);
    return mix;
  };
  return {kernels, leading.V.eigen().cast<double>(), mix_for(factors), mix_for(spectrum),
          Matrix<double>::Zero(series, rank * (rank + 1) / 2)};
}

void improve(const Circle& circle, const ProcessPrecision& precision, Matrix<float> spectrum,
             Process& process) {
  const Index rank = process.loadings.cols();
  const Matrix<float> means = precision.split(spectrum);
  Matrix<float>& rest = spectrum;
  const Matrix<double> doubts = circle.counts().asDiagonal() * precision.covariances(),
                       moments = doubts + band_products(circle, means);

  // The expected squares of the factors, and of the residuals.
  Matrix<double> of_factors(circle.bands(), rank);
  for_each_packed(rank, [&](Index at, Index a, Index b) {
    if (a == b) of_factors.col(a) = moments.col(at);
  });
  Matrix<double> of_own =
      band_squares(circle, rest) + times(moments, for_traces(process.loading_covariances, rank));
  of_own += circle.counts().asDiagonal() * precision.doubt();
  pool(circle, precision.own_precision(), of_own);

  precision.divide_by_own(rest);
  update_loadings(precision.own_precision(), doubts, moments,
                  inner(ConstView<float>(rest), ConstView<float>(means)), process);
  fit_mixes(circle, of_factors, tuning::kMixRounds, process.factor_mix);
  fit_mixes(circle, of_own, tuning::kMixRounds, process.own_mix);
}

}  // namespace lrcore::series
