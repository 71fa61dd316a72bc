#include "solvers/robust/noise.hpp"

#include <utility>

#include "linalg/tall.hpp"
#include "operators/robust/sampled_fit.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/robust/tuning.hpp"

namespace lrcore {
namespace {

// The magnitude of Gaussian noise of unit RMS.
template <class T>
struct Gaussian {
  static constexpr double kLowerQuartile = is_complex<T> ? 0.5364 : 0.3186;
  static constexpr double kMedian = is_complex<T> ? 0.8326 : 0.6745;
  static double density(double z) {  // Up to a factor.
    return is_complex<T> ? z * std::exp(-z * z) : std::exp(-z * z / 2);
  }
};

// The share of the residuals that the fit has pulled to nearly zero.
template <class T>
double fitted_share(const RobustData<T>& data, Index rank) {
  return tuning::kFittedPerUnknown * std::min(1.0, unknowns(data, rank) / data.size());
}

// Among all the residuals, the place of a quantile of those that are left once such a share is set
// aside.
double raised(double quantile, double fitted) {
  return quantile + (1 - quantile) * std::min(fitted, tuning::kMostFitted);
}

// Gaussian noise's size, in widths, as a function of its mean Cauchy weight.
template <class T>
class NoiseByWeight {
 public:
  NoiseByWeight() {
    for (int k = 0; k < kKnots; ++k) weights_[k] = mean_weight(size_at(k));
  }

  double operator()(double weight) const {
    const double* below =
        std::lower_bound(weights_ + 1, weights_ + kKnots - 1, weight, std::greater<double>());
    const double between = std::clamp((below[-1] - weight) / (below[-1] - *below), 0.0, 1.0);
    return size_at(below - weights_ - 1 + between);
  }

 private:
  static constexpr int kKnots = 41;  // Four to an octave, from an eighth of the width.
  static double size_at(double knot) { return std::exp2(knot / 4 - 3); }

  // By the trapezium rule in log z, which follows the weight however sharply it falls.
  static double mean_weight(double size) {
    double weighted = 0, all = 0;
    for (double z = 1e-5; z < 8; z *= 1.25) {
      const double mass = z * Gaussian<T>::density(z);
      weighted += mass / (1 + size * size * z * z);
      all += mass;
    }
    return weighted / all;
  }

  double weights_[kKnots];
};

// The noise of each row, or of each column, over that of all the data.
struct LineNoise {
  Buffer<double> ratios;  // Zero for a line too short to tell.
  double calm = 1;        // That of a line with few outliers.
  double unevenness = 0;  // The variance of their logarithms, beyond what chance gives.
};

template <class T>
LineNoise line_noise(const Buffer<Real<T>>& weights, const Buffer<Real<T>>& counts, double fitted,
                     const Height& side) {
  const NoiseByWeight<T> noise_by_weight;
  LineNoise found{Buffer<double>(counts.size(), 0)};
  std::vector<double> known;
  Eigen::Vector4d sums = Eigen::Vector4d::Zero();
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] < tuning::kLeastLineEntries) continue;
    const double weight = (weights[i] / counts[i] - fitted) / (1 - fitted);
    known.push_back(found.ratios[i] = tuning::kLineNoiseWidth * noise_by_weight(weight));
    const double log = std::log(known.back());
    sums += Eigen::Vector4d(1, log, log * log, 1 / counts[i]);
  }
  sums = total(side, sums);
  if (sums[0] == 0) return found;
  sums /= sums[0];
  found.unevenness = sums[2] - sums[1] * sums[1] - sums[3];
  if (side.peers) known = side.peers->gather(known);
  found.calm = std::max(1.0, quantile(known, 0.25));
  return found;
}

}  // namespace

template <class T>
double unfitted_quartile(const RobustData<T>& data, const FactorPair<T>& x) {
  const double share = raised(tuning::kLeastUnfitted, unknowns(data, x.rank()) / data.size());
  std::vector<double> sizes = SampledFit<T>(data, x).nonzero_residual_sizes();
  return quantile(sizes, std::max(share, 0.25));
}

// It sets the loss's width, which a fit could otherwise narrow to nothing by passing through as
// many entries as it has unknowns. So all of those are set aside.
template <class T>
double rough_noise(const RobustData<T>& data, const FactorPair<T>& x) {
  std::vector<double> sizes = SampledFit<T>(data, x).residual_sizes();
  const double fitted = unknowns(data, x.rank()) / data.size();
  return quantile(sizes, raised(0.25, fitted)) / Gaussian<T>::kLowerQuartile;
}

// Each round keeps fewer residuals than the one before, or else each keeps more, so it ends.
template <class T>
double inlier_noise(const RobustData<T>& data, const FactorPair<T>& x) {
  std::vector<double> sizes = SampledFit<T>(data, x).residual_sizes(), inliers;
  const double fitted = fitted_share(data, x.rank());
  double noise = quantile(sizes, raised(0.25, fitted)) / Gaussian<T>::kLowerQuartile;
  for (double last = -1; noise != last;) {
    inliers.clear();
    std::copy_if(sizes.begin(), sizes.end(), std::back_inserter(inliers),
                 [&](double size) { return size <= tuning::kOutlierDeviations * noise; });
    last = std::exchange(noise, quantile(inliers, raised(0.5, fitted)) / Gaussian<T>::kMedian);
  }
  return noise;
}

// A line with many outliers looks noisy too, as does a frame that a van fills. So only the side
// whose lines differ more is given cutoffs of its own.
template <class T>
LineValues<double> outlier_cutoffs(const RobustData<T>& data, const RobustSolution<T>& solution) {
  LineValues<double> cutoffs{Buffer<double>(data.height().here, solution.cutoff),
                             Buffer<double>(data.cols(), solution.cutoff)};
  if (solution.fit.status == Status::tolerance) return cutoffs;

  LowRank<T> x = truncate(solution.fit.x, (solution.fit.x.s.array() > 0).count());
  x.s = times_power_of_two(x.s, -data.exponent());
  const double noise = std::ldexp(solution.cutoff, -data.exponent()) / tuning::kOutlierDeviations;
  FactorPair<T> descent;
  LineValues<Real<T>> weights;
  const LineValues<Real<T>> ones{Buffer<Real<T>>(data.height().here, 1),
                                 Buffer<Real<T>>(data.cols(), 1)};
  data.cauchy_sweep(balance(x), tuning::kLineNoiseWidth * noise, ones, descent, weights);

  const double fitted = fitted_share(data, x.rank());
  const LineNoise rows = line_noise<T>(weights.left, data.counts().left, fitted, data.height());
  const LineNoise cols = line_noise<T>(weights.right, data.counts().right, fitted, data.cols());
  const bool by_row = rows.unevenness > cols.unevenness;
  const LineNoise& lines = by_row ? rows : cols;
  Buffer<double>& raised = by_row ? cutoffs.left : cutoffs.right;
  for (std::size_t i = 0; i < raised.size(); ++i) {
    raised[i] *= std::max(1.0, lines.ratios[i] / lines.calm);
  }
  return cutoffs;
}

#define LRCORE_INSTANTIATE(T)                                                    \
  template double unfitted_quartile(const RobustData<T>&, const FactorPair<T>&); \
  template double rough_noise(const RobustData<T>&, const FactorPair<T>&);       \
  template double inlier_noise(const RobustData<T>&, const FactorPair<T>&);      \
  template LineValues<double> outlier_cutoffs(const RobustData<T>&, const RobustSolution<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
