#include "solvers/bayes/model.hpp"

#include "solvers/rank/noise_floor.hpp"

namespace lrcore {

// From the expected squared errors of a sample of the cells. MacKay's rule would lower it further,
// but that gains no accuracy, and makes the intervals of a few precise cells too narrow.
template <class T>
void BayesModel::learn_floor(LineLists<T>& lists, SmallVector& col_noise, LinePrior& col_prior) {
  if (!table_.is_weighted()) return;
  const LineList<T>& data = lists.rows;
  const Index size = data.values.size(), count = std::min(size, tuning::kSampledCells);
  const Random random(0);  // A fixed stride could meet only some of the columns.
  Eigen::ArrayXd variances(count), squares(count);
  for (Index taken = 0, i = 0; taken < count; ++taken) {
    const Index k = size * taken / count + random.integer_at(taken) % (size / count);
    while (data.lines.offsets[i + 1] <= k) ++i;
    const Index j = data.lines.indices[k];
    const Prediction p = value_at(i, j);
    variances[taken] = data.variances[k];
    squares[taken] = (std::pow(data.values[k] - p.mean, 2) + p.variance) / noise_at(i, j);
  }
  squares = squares.max(tuning::kLeastVariance);
  NoiseFloor noise{1 / (floor_ + 1), floor_};
  noise.learn(variances, squares, tuning::kFloorRounds);
  const auto weighted_sum = [&] { return ((floor_ + 1) / (floor_ + variances) * squares).sum(); };
  const double before = weighted_sum();
  floor_ = std::clamp(noise.floor, tuning::kLowestFloor, tuning::kHighestFloor);

  const double change = weighted_sum() / before;
  col_noise = (change * col_noise).cwiseMax(tuning::kLeastVariance);
  col_prior.noise = std::max(change * col_prior.noise, tuning::kLeastVariance);
  lists.weigh(floor_);
}

#define LRCORE_INSTANTIATE(T) \
  template void BayesModel::learn_floor(LineLists<T>&, SmallVector&, LinePrior&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
