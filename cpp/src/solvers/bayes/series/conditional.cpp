#include "solvers/bayes/series/conditional.hpp"

namespace lrcore::series {
namespace {

// Straight lines across the NaN, whose ends meet around the circle. With no values, zeros.
void interpolate(Eigen::VectorXf& x) {
  const Index length = x.size();
  Index last = length - 1;
  while (last >= 0 && std::isnan(x[last])) --last;
  if (last < 0) x.setZero();
  for (Index t = 0, before = last - length; t <= last; ++t) {
    if (std::isnan(x[t])) continue;
    const float from = x[before < 0 ? last : before];
    for (Index u = before + 1; u < t; ++u)
      x[u < 0 ? u + length : u] = from + (x[t] - from) * (u - before) / (t - before);
    before = t;
  }
}

}  // namespace

Matrix<float> first_fill(const Circle& circle, const Matrix<float>& known, Index period) {
  const Index length = circle.length();
  Matrix<float> filled(length, known.cols());
  Blocks(known.cols(), 20 * length, 16).for_each([&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      Eigen::VectorXf x = Eigen::VectorXf::Constant(length, NAN);
      x.head(known.rows()) = known.col(j);
      Eigen::VectorXf profile = Eigen::VectorXf::Zero(period), counts = profile;
      for (Index t = 0; t < known.rows(); ++t) {
        if (!std::isnan(x[t])) profile[t % period] += x[t], counts[t % period] += 1;
      }
      profile.array() /= counts.array();
      interpolate(profile);
      const Eigen::VectorXf seasons = profile.replicate(length / period, 1);
      interpolate(x -= seasons);
      filled.col(j) = x + seasons;
    }
  });
  return filled;
}

Conditional::Conditional(const Circle& circle, const Matrix<float>& known,
                         const Matrix<float>& excess)
    : circle_(circle), is_free_(Matrix<float>::Ones(circle.length(), known.cols())) {
  const Index steps = known.rows();
  is_free_.topRows(steps) = known.array().isNaN().cast<float>();
  if (excess.size() == 0 || excess.maxCoeff() <= tuning::kLeastWhite) return;
  const auto is_noisy = excess.array() > tuning::kLeastWhite && !known.array().isNaN();
  noisy_ = trust_.setZero(circle.length(), known.cols());
  trust_.topRows(steps) = is_noisy.select(excess.cwiseInverse(), 0);
  noisy_.topRows(steps) = is_noisy.select(known, 0);
  is_free_.topRows(steps) += is_noisy.cast<float>().matrix();
}

void Conditional::move_to_mean(const Precision& precision, const Accuracy& accuracy,
                               Matrix<float>& values) {
  circle_.fourier().forward(values, pull_, scratch_);
  solve(precision, accuracy, noisy_, values);
  if (trust_.size() > 0) pull_ -= trust_.cwiseProduct(values - noisy_);
}

void Conditional::move_to_draw(const ProcessPrecision& precision, const Accuracy& accuracy,
                               Random& random, Matrix<float>& values) {
  circle_.fourier().forward(values, pull_, scratch_);
  precision.add_draw(pull_, random);
  Matrix<float> targets = noisy_;
  if (trust_.size() > 0) {
    random.fill(View<float>(targets));  // With a variance of a third.
    targets = (trust_.array() > 0)
                  .select(noisy_.array() + targets.array() * (3 / trust_.array()).sqrt(), 0);
  }
  solve(precision, accuracy, targets, values);
}

// From the spectrum in pull_. The preconditioner is Q's diagonal in time.
void Conditional::solve(const Precision& precision, const Accuracy& accuracy,
                        const Matrix<float>& targets, Matrix<float>& values) {
  const Fourier& fourier = circle_.fourier();
  precision.multiply(pull_);
  fourier.backward(pull_, scratch_);
  const Eigen::RowVectorXf scales =
      (circle_.length() / circle_.counts().transpose().lazyProduct(precision.diagonal()).array())
          .cast<float>();
  Matrix<float> inverse = is_free_ * scales.asDiagonal();
  if (trust_.size() > 0) {
    pull_ += trust_.cwiseProduct(values - targets);
    inverse.array() /= 1 + inverse.array() * trust_.array();
  }

  const Blocks blocks(values.rows(), 16 * values.cols(), 1 + 4096 / values.cols());
  const auto sum_of_rows = [&](const auto& term) {
    return blocks.sum(0.0, [&](Index first, Index count, double& sum) {
      for (Index i = first; i < first + count; ++i) sum += term(i);
    });
  };
  const auto preconditioned = [&](Index i) { return pull_.row(i).cwiseProduct(inverse.row(i)); };
  const auto squares_of = [&](Index i) { return preconditioned(i).dot(pull_.row(i)); };

  direction_.setZero(values.rows(), values.cols());
  double squares = sum_of_rows(squares_of), last = squares;
  const double enough = accuracy.tolerance * accuracy.tolerance * squares;
  for (Index step = 0; step < accuracy.steps && squares > enough; ++step) {
    const auto kept = static_cast<float>(squares / last);
    blocks.for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i)
        direction_.row(i) = kept * direction_.row(i) - preconditioned(i);
    });
    fourier.forward(direction_, product_, scratch_);
    precision.multiply(product_);
    fourier.backward(product_, scratch_);
    if (trust_.size() > 0) product_ += trust_.cwiseProduct(direction_);
    const double curvature =
        sum_of_rows([&](Index i) { return direction_.row(i).dot(product_.row(i)); });
    if (!(curvature > 0)) break;  // Only rounding is left.
    const auto length = static_cast<float>(squares / curvature);
    last = std::exchange(squares, sum_of_rows([&](Index i) {
                           values.row(i) += length * direction_.row(i);
                           pull_.row(i) += length * product_.row(i);
                           return squares_of(i);
                         }));
  }
}

}  // namespace lrcore::series
