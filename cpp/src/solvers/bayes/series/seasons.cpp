#include "solvers/bayes/series/seasons.hpp"

#include "solvers/bayes/series/circle.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {
namespace {

// For each lag, the sum over all columns of x(t) x(t + lag). By Wiener and Khinchin's theorem it
// is an impulse filtered by the power.
SmallVector lagged_products(const Fourier& fourier, const Matrix<float>& x) {
  Matrix<float> padded = Matrix<float>::Zero(fourier.length(), x.cols()), spectrum, scratch;
  padded.topRows(x.rows()) = x;
  fourier.forward(padded, spectrum, scratch);
  const std::vector<Index>& frequencies = fourier.frequencies();
  Eigen::ArrayXf power = Eigen::ArrayXf::Zero(fourier.length() / 2 + 1), rows = power;
  for (Index i = 0; i < spectrum.rows(); ++i)
    power[frequencies[i]] += spectrum.row(i).squaredNorm(), rows[frequencies[i]] += 1;

  fourier.forward(Matrix<float>::Identity(fourier.length(), 1), spectrum, scratch);
  for (Index i = 0; i < spectrum.rows(); ++i)
    spectrum(i, 0) *= fourier.length() * power[frequencies[i]] / rows[frequencies[i]];
  fourier.backward(spectrum, scratch);
  return spectrum.col(0).head(x.rows()).cast<double>();
}

// From the first step that has a value to the last.
Matrix<float> without_empty_ends(const Matrix<float>& values) {
  const auto is_empty = [&](Index t) { return values.row(t).array().isNaN().all(); };
  Index first = 0, end = values.rows();
  while (first + 1 < end && is_empty(first)) ++first;
  while (first + 1 < end && is_empty(end - 1)) --end;
  return values.middleRows(first, end - first);
}

}  // namespace

// Series that move together are not separate evidence, so the error is taken over whole steps.
Persistence persistence(const Matrix<float>& values, bool own) {
  const auto shared = [&](Index t) {
    const auto row = values.row(t).array();
    return own ? row.isNaN().select(0, row).sum() / (!row.isNaN()).count() : 0;
  };
  double sum = 0, squared_sums = 0, squares = 0;
  for (Index t = 1; t < values.rows(); ++t) {
    const float before = shared(t - 1), now = shared(t);
    double products = 0;
    for (Index j = 0; j < values.cols(); ++j) {
      const double a = values(t - 1, j) - before, b = values(t, j) - now;
      if (!std::isnan(a * b)) products += a * b, squares += (a * a + b * b) / 2;
    }
    sum += products, squared_sums += products * products;
  }
  if (!(squared_sums > 0)) return {0, 0};
  return {sum / squares, sum / std::sqrt(squared_sums)};
}

// A cycle that is seen only once would copy its noise into the gaps, so empty steps count for
// nothing.
Seasons::Seasons(const Matrix<float>& all) : series_(all.cols()) {
  const Matrix<float> values = without_empty_ends(all);
  steps_ = values.rows();
  sums_.resize(steps_ + 1), sums_of_squares_.resize(steps_ + 1);
  const Fourier fourier(cheap_length(2 * steps_, 1));
  const auto is_gap = values.array().isNaN();
  constexpr float kFarthest = lrcore::tuning::kFarthestValue;
  const Matrix<float> calmed = is_gap.select(0, values.array().min(kFarthest).max(-kFarthest));
  covariances_ = lagged_products(fourier, calmed);
  const SmallVector pairs = lagged_products(fourier, (!is_gap).cast<float>());
  step_pairs_ = lagged_products(fourier, (!is_gap).rowwise().any().cast<float>()).array().round();
  sums_[0] = sums_of_squares_[0] = 0;
  for (Index lag = 0; lag < steps_; ++lag) {
    double& r = covariances_[lag];
    const bool is_seen = pairs[lag] > std::max(0.5, tuning::kFewestPairs * pairs[0]);
    r = is_seen ? r / pairs[lag] : lag > 0 ? covariances_[lag - 1] : 0;
    sums_[lag + 1] = sums_[lag] + r;
    sums_of_squares_[lag + 1] = sums_of_squares_[lag] + r * r;
  }
}

// At each multiple of the period, the covariance stands above its mean over a cycle by the season's
// variance, whatever the trend. The error is Bartlett's, as if all the series were one.
Seasons::Season Seasons::season(Index period) const {
  const Index half = period / 2;
  if (period + half >= steps_) return {0, 1, 1};
  const auto edge = [&](Index lag) { return period % 2 == 0 ? covariances_[lag] / 2 : 0; };
  double excess = 0, pairs = 0;
  for (Index lag = period; lag + half < steps_ && lag <= tuning::kMostCycles * period;
       lag += period) {
    const double around =
        sums_[lag + half + 1] - sums_[lag - half] - edge(lag - half) - edge(lag + half);
    excess += step_pairs_[lag] * (covariances_[lag] - around / period);
    pairs += step_pairs_[lag];
  }
  const double r0 = covariances_[0], width = 2 * half + 1;
  const double mean = (2 * sums_[half + 1] - r0 - 2 * edge(half)) / period, within = r0 - mean;
  if (!(pairs > 0 && within > 0)) return {0, 1, 1};
  const double spread = 2 * sums_of_squares_[half + 1] - r0 * r0 -
                        2 * mean * (2 * sums_[half + 1] - r0) + width * mean * mean;
  return {excess / pairs, within, std::sqrt(std::max(spread / (within * within), 1.0) / pairs)};
}

Index Seasons::strongest(double errors) const {
  std::vector<double> sure(steps_ / 2 + 2, 0);
  double best = tuning::kWeakestSeason;
  for (Index period = 2; period <= steps_ / 2; ++period) {
    const Season own = season(period);
    best = std::max(best, sure[period] = own.share() - errors * own.error);
  }
  if (best == tuning::kWeakestSeason) return 0;
  Index period = 2;
  while (sure[period] < tuning::kAsStrong * best) ++period;
  // Its neighbours may have passed first.
  for (Index next = period + 1; next <= steps_ / 2 && next <= period + 1 + period / 8; ++next) {
    if (sure[next] > sure[period]) period = next;
  }
  return period;
}

// Classes of one size put a kink in the covariance too. But it does not rise again there.
bool Seasons::come_back(double errors) const {
  const Index period = strongest(errors);
  if (period == 0 || 3 * period >= steps_) return false;
  const double lowest = covariances_.segment(period / 2, period - period / 2).minCoeff();
  return 2 * (covariances_[period] - lowest) > season(period).variance;
}

std::vector<Index> Seasons::periods(const std::vector<Index>& likely) const {
  const Index found = strongest(tuning::kSeasonErrors + tuning::kErrorsAlone / series_);
  bool is_explained = found == 0;
  for (const Index period : likely) {
    is_explained = is_explained || period % found == 0 ||
                   season(period).share() >= tuning::kAsStrong * season(found).share();
  }
  if (is_explained && !likely.empty()) return likely;
  return found == 0 ? std::vector<Index>() : with_multiples({found});
}

std::vector<Index> Seasons::with_multiples(std::vector<Index> periods) const {
  while (periods.size() < tuning::kMostPeriods) {
    const Index base = periods.back();
    const double explained = season(base).variance;
    Index best = 0;
    double most = tuning::kMultipleErrors;
    for (Index period = 2 * base; period <= std::min(steps_ / 2, tuning::kMostCycles * base);
         period += base) {
      const auto [variance, within, error] = season(period);
      if (!(variance - explained > tuning::kWeakestSeason * within)) continue;
      // Of what the shorter period leaves.
      const double errors =
          (variance - explained) / (std::max(within, variance) - explained) / error;
      if (errors > most) best = period, most = errors;
    }
    if (best == 0) break;
    periods.push_back(best);
  }
  return periods;
}

}  // namespace lrcore::series
