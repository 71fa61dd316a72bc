#include "lrcore/robust_data.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "operators/robust/sampled_fit.hpp"
#include "runtime/checks.hpp"

namespace lrcore {

template <class T>
RobustData<T>::RobustData(Survey<T> survey, const Height& height)
    : survey_(std::move(survey)),
      height_(height),
      size_(total(height, std::accumulate(counts().left.begin(), counts().left.end(), 0.0))) {
  require(static_cast<Index>(counts().left.size()) == height.here,
          "the survey has other rows than the data");
  require(
      survey_.rows.size() == survey_.values.size() && survey_.cols.size() == survey_.values.size(),
      "the survey's sample needs a row and a column for each value");
  add_up(height, survey_.counts.right.data(), cols());
  // The largest value would not do for a scale: it may be an outlier of any size.
  constexpr int kLimit = std::numeric_limits<Real<T>>::max_exponent - 2;
  const double typical = lower_quartile(FactorPair<T>::zeros(height_, cols(), 0));
  exponent_ = std::clamp(exponent_of(typical), -kLimit, kLimit);
  rescale_within_range(survey_.values, exponent_);
}

template <class T>
double RobustData<T>::lower_quartile(const FactorPair<T>& x) const {
  std::vector<double> sizes = SampledFit<T>(*this, x).nonzero_residual_sizes();
  return quantile(sizes, 0.25);
}

template <class T>
LineValues<Real<T>> RobustData<T>::support(const FactorPair<T>& x, double threshold) const {
  FactorPair<T> descent;
  LineValues<Real<T>> sums;
  sweep(x, threshold, {Buffer<Real<T>>(height_.here, 1), Buffer<Real<T>>(cols(), 1)}, descent,
        sums);
  return sums;
}

constexpr char kNoCauchyLoss[] = "these data do not implement Cauchy's loss; give lrmc a rank";

template <class T>
double RobustData<T>::cauchy_sweep(const FactorPair<T>&, double, const LineValues<Real<T>>&,
                                   FactorPair<T>&, LineValues<Real<T>>&) const {
  throw std::invalid_argument(kNoCauchyLoss);
}

template <class T>
std::unique_ptr<LinearMap<T>> RobustData<T>::cauchy_weighted(const FactorPair<T>&, double) const {
  throw std::invalid_argument(kNoCauchyLoss);
}

template <class T>
void RobustData<T>::clear(Index rank, FactorPair<T>& descent,
                          LineValues<Real<T>>& curvature) const {
  if (descent.left.rows() == height_.here && descent.rank() == rank) {
    descent.left.set_zero();
    descent.right.set_zero();
  } else {
    descent = FactorPair<T>::zeros(height_, cols(), rank);
  }
  curvature.left.assign(height_.here, 0);
  curvature.right.assign(cols(), 0);
}

template <class T>
double RobustData<T>::finish(double squares, FactorPair<T>& descent,
                             LineValues<Real<T>>& curvature) const {
  add_up(height_, descent.right);
  add_up(height_, curvature.right.data(), cols());
  return total(height_, squares);
}

#define LRCORE_INSTANTIATE(T) template class RobustData<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
