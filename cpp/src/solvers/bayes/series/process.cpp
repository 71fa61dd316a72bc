#include "solvers/bayes/series/process.hpp"

#include "linalg/gemm.hpp"
#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "operators/regressions/line_posteriors.hpp"
#include "runtime/blas.hpp"

namespace lrcore::series {
namespace {

constexpr Index kBlockRows = 64;  // Of a spectrum. They stay in cache between two products.

// For each row b of the loadings, b b' packed.
Matrix<double> outer_products(const Matrix<double>& loadings) {
  const Index rank = loadings.cols();
  Matrix<double> products(loadings.rows(), rank * (rank + 1) / 2);
  for (Index j = 0; j < loadings.rows(); ++j) {
    for_each_packed(rank, [&](Index at, Index a, Index b) {
      products(j, at) = loadings(j, a) * loadings(j, b);
    });
  }
  return products;
}

}  // namespace

Matrix<double> for_traces(const Matrix<double>& packed, Index side) {
  Matrix<double> columns = packed.transpose();  // Each term off the diagonal stands for two.
  for_each_packed(side, [&](Index at, Index a, Index b) { columns.row(at) *= a == b ? 1 : 2; });
  return columns;
}

void divide_by_definite(const double* packed, const View<double>& rows) {
  const int side = blas_int(rows.cols()), count = blas_int(rows.rows()),
            stride = blas_int(rows.stride());
  Matrix<double> factor = unpacked(side, packed);
  int info = 0;
  blas().dpotrf("L", &side, factor.data(), &side, &info);
  if (info != 0) throw std::domain_error(kNotFinite);
  blas().dpotrs("L", &side, &count, factor.data(), &side, rows.row(0), &stride, &info);
}

// C = (diag(1 / g) + E[B' diag(1 / d) B])^-1
ProcessPrecision::ProcessPrecision(const Circle& circle, const Process& process)
    : circle_(circle),
      factor_power_(times(circle.spectra(), process.factor_mix)),
      own_precision_(times(circle.spectra(), process.own_mix).cwiseInverse()),
      doubt_(circle.bands(), process.loadings.rows()),
      loadings_(process.loadings.cast<float>()),
      loadings_transposed_(loadings_.transpose()),
      single_own_precision_(own_precision_.cast<float>()) {
  const Index rank = loadings_.cols(), series = loadings_.rows();
  Matrix<double> products = outer_products(process.loadings);
  const Matrix<double> doubled = for_traces(products, rank);
  products += process.loading_covariances;

  covariances_.resize(circle.bands(), products.cols());
  square_covariances_.resize(circle.bands() * rank, rank);
  Blocks(circle.bands(), rank * rank * (series + rank), 32).for_each([&](Index first, Index count) {
    const View<double> packed = View<double>(covariances_).row_range(first, count);
    gemm<double>('N', ConstView<double>(own_precision_).row_range(first, count),
                 ConstView<double>(products), 0, packed);
    for (Index band = first; band < first + count; ++band) {
      double* own = &covariances_(band, 0);
      for_each_packed(rank, [&](Index at, Index a, Index b) {
        if (a == b) own[at] += 1 / factor_power_(band, a);
      });
      Matrix<double> inverse = Matrix<double>::Identity(rank, rank);
      divide_by_definite(own, View<double>(inverse));
      for_each_packed(rank, [&](Index at, Index a, Index b) { own[at] = inverse(a, b); });
      square_covariances_.middleRows(band * rank, rank) = inverse;
    }
    gemm<double>('N', packed, ConstView<double>(doubled), 0,
                 View<double>(doubt_).row_range(first, count));
  });
}

// m = C B' (y / d), and y becomes y - B m. Rounding C would change Q by that share of C / d^2, and
// make it indefinite where the factors explain nearly all. So C alone is applied in double.
Matrix<float> ProcessPrecision::split_block(const View<float>& rows, Index first) const {
  const Index count = rows.rows(), rank = loadings_.cols();
  Matrix<float> weighted(count, rows.cols()), pulls(count, rank);
  for (Index i = 0; i < count; ++i) {
    weighted.row(i) =
        rows.eigen().row(i).cwiseProduct(single_own_precision_.row(circle_.band_of(first + i)));
  }
  gemm<float>('N', ConstView<float>(weighted), ConstView<float>(loadings_), 0, View<float>(pulls));
  const Matrix<double> exact_pulls = pulls.cast<double>();
  Matrix<double> exact_means(count, rank);
  for (Index i = 0, end = 0; i < count; i = end) {
    const Index band = circle_.band_of(first + i);
    while (end < count && circle_.band_of(first + end) == band) ++end;
    gemm<double>('N', ConstView<double>(exact_pulls).row_range(i, end - i),
                 ConstView<double>(square_covariances_).row_range(band * rank, rank), 0,
                 View<double>(exact_means).row_range(i, end - i));
  }
  Matrix<float> means = exact_means.cast<float>();
  gemm<float>('N', ConstView<float>(means), ConstView<float>(loadings_transposed_), 1, rows, -1);
  return means;
}

Matrix<float> ProcessPrecision::split(Matrix<float>& spectrum) const {
  Matrix<float> means(spectrum.rows(), loadings_.cols());
  Blocks(spectrum.rows(), loadings_.size(), kBlockRows).for_each([&](Index first, Index count) {
    means.middleRows(first, count) =
        split_block(View<float>(spectrum).row_range(first, count), first);
  });
  return means;
}

// Q y = (y - B m) / d
void ProcessPrecision::multiply(Matrix<float>& spectrum) const {
  Blocks(spectrum.rows(), loadings_.size(), kBlockRows).for_each([&](Index first, Index count) {
    split_block(View<float>(spectrum).row_range(first, count), first);
    for (Index i = first; i < first + count; ++i)
      spectrum.row(i).array() *= single_own_precision_.row(circle_.band_of(i)).array();
  });
}

void ProcessPrecision::divide_by_own(Matrix<float>& spectrum) const {
  for (Index i = 0; i < spectrum.rows(); ++i)
    spectrum.row(i).array() *= single_own_precision_.row(circle_.band_of(i)).array();
}

// It is at least the inverse of S's, though rounding might say otherwise.
Matrix<double> ProcessPrecision::diagonal() const {
  const auto p = own_precision_.array();
  return (p - doubt_.array() * p.square()).max(marginal_power().array().inverse());
}

Matrix<double> ProcessPrecision::marginal_power() const {
  const Matrix<double> squares = loadings_transposed_.cast<double>().cwiseAbs2();
  return times(factor_power_, squares) + own_precision_.cwiseInverse();
}

void ProcessPrecision::add_draw(Matrix<float>& spectrum, Random& random) const {
  constexpr float kUniformVariance = 1.0f / 3;
  Matrix<float> factors(spectrum.rows(), loadings_.cols()), own(spectrum.rows(), spectrum.cols());
  random.fill(View<float>(factors));
  random.fill(View<float>(own));
  const Matrix<float> of_factors = (factor_power_.cast<float>() / kUniformVariance).cwiseSqrt(),
                      of_own = (single_own_precision_ * kUniformVariance).array().rsqrt();
  Blocks(spectrum.rows(), 4 * spectrum.cols()).for_each([&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      factors.row(i).array() *= of_factors.row(circle_.band_of(i)).array();
      spectrum.row(i) += own.row(i).cwiseProduct(of_own.row(circle_.band_of(i)));
    }
  });
  add_product(ConstView<float>(factors), ConstView<float>(loadings_transposed_),
              View<float>(spectrum));
}

// With F / sqrt(d) = U s V', the whitened precision is I - U s^2 / (1 + s^2) U'.
NewSeriesPrecision::NewSeriesPrecision(const Circle& circle, const Matrix<float>& factors,
                                       const SmallVector& own_mix, Index series)
    : series_(series),
      by_band_(circle.spectra().lazyProduct(own_mix).cwiseInverse()),
      roots_(circle.length()) {
  for (Index i = 0; i < roots_.size(); ++i) roots_[i] = std::sqrt(by_band_[circle.band_of(i)]);
  Matrix<float> spectrum, scratch;
  circle.fourier().forward(factors, spectrum, scratch);
  const SmallSvd<double> svd =
      small_svd<double>((spectrum.array().colwise() * roots_).cast<double>());
  const SmallVector shares = svd.s.array() / (1 + svd.s.array().square()).sqrt();
  basis_ = (svd.U * shares.asDiagonal()).cast<float>();
}

void NewSeriesPrecision::multiply(Matrix<float>& spectrum) const {
  spectrum.array().colwise() *= roots_;
  const Matrix<double> parts = -inner(ConstView<float>(basis_), ConstView<float>(spectrum));
  add_product(ConstView<float>(basis_), parts, View<float>(spectrum));
  spectrum.array().colwise() *= roots_;
}

}  // namespace lrcore::series
