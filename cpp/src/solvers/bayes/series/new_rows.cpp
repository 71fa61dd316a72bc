#include "solvers/bayes/series/new_rows.hpp"

#include "linalg/small.hpp"
#include "runtime/checks.hpp"
#include "solvers/bayes/series/conditional.hpp"

namespace lrcore::series {
namespace {

// Each is 1 if there are none.
struct Periods {
  Index shortest, longest;
};

// The process may have come from a file.
Periods checked_periods(const Process& process, const Matrix<float>& known) {
  const Index kernels = process.kernels.size(), series = process.loadings.rows(),
              rank = process.loadings.cols();
  require(known.size() > 0 && kernels > 0 && process.loadings.size() > 0 &&
              process.factor_mix.rows() == kernels && process.own_mix.rows() == kernels &&
              process.factor_mix.cols() == rank && process.own_mix.cols() == series &&
              process.loading_covariances.rows() == series &&
              process.loading_covariances.cols() == rank * (rank + 1) / 2,
          "the shapes of the process disagree");
  Index shortest = 1, longest = 1;
  for (const Kernel& kernel : process.kernels) {
    if (!(kernel.cycles > 0)) continue;
    require(kernel.period >= std::max<Index>(longest, 2) && kernel.period <= known.rows() &&
                std::fmod(kernel.period, longest) == 0,
            "each period must divide the next, and lie within the series");
    longest = static_cast<Index>(kernel.period);
    if (shortest == 1) shortest = longest;
  }
  return {shortest, longest};
}

Filled filled_by(const Circle& circle, const Precision& precision, const Matrix<float>& known,
                 Index period) {
  Matrix<float> values = first_fill(circle, known, period);
  Conditional(circle, known).move_to_mean(precision, tuning::kMean, values);
  return {values.topRows(known.rows()), GapShapes(known).kinds};
}

}  // namespace

Filled fill_new_steps(const Process& process, const Matrix<float>& known) {
  const Index period = checked_periods(process, known).shortest;
  require(known.cols() == process.loadings.rows(), "the steps must have the process's series");
  const Circle circle(padded_length(known, process.kernels), process.kernels);
  return filled_by(circle, ProcessPrecision(circle, process), known, period);
}

Filled fill_new_series(const Process& process, const Matrix<float>& factors,
                       const Matrix<float>& known) {
  const auto [period, longest] = checked_periods(process, known);
  require(factors.cols() == process.loadings.cols() && factors.rows() >= known.rows() &&
              factors.rows() % longest == 0,
          "the factors do not suit the series");
  const Circle circle(factors.rows(), process.kernels);

  // The loadings have the second moments of the fitted ones. One more factor frees the level.
  const SmallSvd<double> svd = small_svd(process.loadings);
  const Matrix<double> root = svd.V * svd.s.asDiagonal() / std::sqrt(process.loadings.rows());
  Matrix<float> scaled = Matrix<float>::Ones(factors.rows(), root.cols() + 1);
  scaled.leftCols(root.cols()) = times<double>(factors.cast<double>(), root).cast<float>();
  const NewSeriesPrecision precision(circle, scaled, process.own_mix.rowwise().mean(),
                                     known.cols());
  Filled filled = filled_by(circle, precision, known, period);
  // Which steps are blackouts is a matter of the fitted series, not of these.
  filled.kinds = filled.kinds.unaryExpr(
      [](std::uint8_t kind) -> std::uint8_t { return kind % kDepthClasses; });
  return filled;
}

}  // namespace lrcore::series
