#include "lrcore/robust_data.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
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
  constexpr int kLimit = std::numeric_limits<T>::max_exponent - 2;
  const double typical = lower_quartile(FactorPair<T>::zeros(height_, cols(), 0));
  exponent_ = std::clamp(exponent_of(typical), -kLimit, kLimit);
  rescale_within_range(survey_.values, exponent_);
}

template <class T>
double RobustData<T>::lower_quartile(const FactorPair<T>& x) const {
  Buffer<T> sizes(survey_.values.size());
  entries_of_product(x.left, SmallVector::Ones(x.rank()), x.right, survey_.rows.data(),
                     survey_.cols.data(), sizes.size(), sizes.data());
  for (std::size_t k = 0; k < sizes.size(); ++k) sizes[k] = std::abs(survey_.values[k] - sizes[k]);
  if (height_.peers) {
    const std::vector<double> all = height_.peers->gather({sizes.begin(), sizes.end()});
    sizes.assign(all.begin(), all.end());
  }
  const auto end = std::remove_if(sizes.begin(), sizes.end(), [](T size) { return !(size > 0); });
  if (end == sizes.begin()) return 0;
  const auto quartile = sizes.begin() + (end - sizes.begin()) / 4;
  std::nth_element(sizes.begin(), quartile, end);
  return *quartile;
}

template <class T>
void RobustData<T>::clear(Index rank, FactorPair<T>& descent, LineValues<T>& curvature) const {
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
                             LineValues<T>& curvature) const {
  add_up(height_, descent.right);
  add_up(height_, curvature.right.data(), cols());
  return total(height_, squares);
}

#define LRCORE_INSTANTIATE(T) template class RobustData<T>;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
