// The series model's conditional means, against dense kriging.
#include <doctest/doctest.h>

#include <Eigen/Cholesky>
#include <random>

#include "lrcore/runtime.hpp"
#include "solvers/bayes/series/conditional.hpp"

using namespace lrcore;
using namespace lrcore::series;

namespace {

constexpr Index kSteps = 52, kSeries = 3;

// Of kernels of the first order, which are either a chain or a season.
double correlation(const Kernel& kernel, Index lag) {
  if (kernel.length > 0) return std::exp(-lag / kernel.length);
  if (kernel.cycles == 0) return lag == 0;
  return lag % Index(kernel.period) == 0 ? std::exp(-lag / kernel.period / kernel.cycles) : 0;
}

Eigen::MatrixXd covariance_of(const Process& process) {
  const Matrix<double>& B = process.loadings;
  return Eigen::MatrixXd::NullaryExpr(kSteps * kSeries, kSteps * kSeries, [&](Index a, Index b) {
    const Index i = a % kSeries, j = b % kSeries;
    double sum = 0;
    for (Index q = 0; q < process.own_mix.rows(); ++q) {
      const double shared = B.row(i).cwiseProduct(B.row(j)).dot(process.factor_mix.row(q));
      sum += correlation(process.kernels[q], std::abs(a / kSeries - b / kSeries)) *
             (shared + (i == j) * process.own_mix(q, i));
    }
    return sum;
  });
}

// The distance of the core's means from the exact ones in the gaps, over the size of those. Every
// third observation has this excess of noise.
double distance_from_kriging(const Process& process, float excess) {
  const ExecutionScope scope(1);
  std::mt19937 random(0);
  const Eigen::MatrixXd covariance = covariance_of(process);
  const Eigen::VectorXd values =
      covariance.llt().matrixL() * Eigen::VectorXd::NullaryExpr(covariance.rows(), [&] {
                                     return random() * 0x1p-31 - 1;
                                   }).eval();
  Matrix<float> known(kSteps, kSeries), extra(kSteps, kSeries);
  std::vector<Index> seen, gaps;
  for (Index k = 0; k < values.size(); ++k) {
    const bool is_gap = random() % 4 == 0 || k / kSeries / 3 == 8;
    (is_gap ? gaps : seen).push_back(k);
    known.data()[k] = is_gap ? NAN : values[k];
    extra.data()[k] = random() % 3 == 0 ? excess : 0;
  }
  Eigen::MatrixXd of_seen = covariance(seen, seen);
  for (std::size_t k = 0; k < seen.size(); ++k) of_seen(k, k) += extra.data()[seen[k]];
  const Eigen::VectorXd exact = covariance(gaps, seen) * of_seen.llt().solve(values(seen)).eval();

  const Circle circle(padded_length(known, process.kernels), process.kernels);
  Matrix<float> filled = first_fill(circle, known, periods_in(process.kernels).shortest);
  Conditional(circle, known, extra)
      .move_to_mean(ProcessPrecision(circle, process), {500, 1e-5}, filled);
  return (filled.reshaped<Eigen::RowMajor>()(gaps).cast<double>() - exact).norm() / exact.norm();
}

Process with_period(double period) {
  return {{{0, 1, 1, 0}, {4, 1, 1, 0}, {0, 1, period, 0.8}},
          Matrix<double>{{0.9, 0.2}, {0.4, 1.0}, {0.7, 0.6}},
          Matrix<double>{{0.2, 0.5}, {1.0, 0.3}, {0.6, 0.8}},
          Matrix<double>{{0.3, 0.1, 0.5}, {0.2, 0.9, 0.4}, {0.7, 0.2, 0.1}},
          Matrix<double>::Zero(kSeries, 3)};
}

}  // namespace

// The bands and the circle are approximations, which cost up to this tenth.
TEST_CASE("a series with a season agrees with kriging") {
  for (const double period : {4, 13}) CHECK(distance_from_kriging(with_period(period), 0) < 0.1);
}

TEST_CASE("noisy observations count as kriging has them") {
  for (const float excess : {0.1f, 3.0f, 1e6f})
    CHECK(distance_from_kriging(with_period(4), excess) < 0.1);
}

TEST_CASE("kriging holds where the precision spans more digits than a float has") {
  Process process = with_period(4);
  process.factor_mix.setConstant(1e-9).row(1).setConstant(0.2);
  process.own_mix.setConstant(1e-9).row(0) << 1e-5, 0.1, 1e-5;
  CHECK(distance_from_kriging(process, 0) < 0.1);
}
