#include "solvers/bayes/factors/sweeps.hpp"

#include "solvers/rank/noise_floor.hpp"

namespace lrcore {

void Sweeps::take_priors(std::optional<MaskPriors> priors) {
  of_rows_.mask.reset(), of_cols_.mask.reset();
  if (!priors) return;
  of_rows_.mask = std::move(priors->rows), of_cols_.mask = std::move(priors->cols);
  mask_axes_ = std::move(priors->axes);
}

std::optional<RowGuide> Sweeps::guide() const {
  if (!has_mask_priors()) return std::nullopt;
  return of_rows_.mask->guide(posterior().rows, mask_axes_);
}

Posterior Sweeps::whole_posterior() const {
  Posterior p = posterior();
  const double by_rows = of_rows_.chain ? fitted_correlation(table_.rows(), p.rows, p.cols) : 0,
               by_cols = of_cols_.chain ? fitted_correlation(table_.cols(), p.cols, p.rows) : 0;
  p.rows = on_all_lines(p.rows, table_.rows(), by_rows);
  p.cols = on_all_lines(p.cols, table_.cols(), by_cols);
  return p;
}

// From the expected squared errors of a sample of the cells. MacKay's rule would lower it further,
// but that gains no accuracy, and makes the intervals of a few precise cells too narrow.
template <class T>
void Sweeps::learn_floor(LineLists<T>& lists, SmallVector& col_noise, LinePrior& col_prior) {
  if (!table_.is_weighted()) return;
  const LineList<T>& data = lists.rows;
  const Index size = data.values.size(),
              count = std::min<Index>(size, tuning::kEnoughCells * (size / lists.size) + 1);
  const Random random(0);  // A fixed stride could meet only some of the columns.
  std::vector<double> pairs;
  for (Index taken = 0, i = 0; taken < count; ++taken) {
    const Index k = size * taken / count + random.integer_at(taken) % (size / count);
    while (data.lines.offsets[i + 1] <= k) ++i;
    const Index j = data.lines.indices[k];
    const Prediction p = value_at(i, j);
    pairs.push_back(data.variances[k]);
    pairs.push_back((std::pow(data.values[k] - p.mean, 2) + p.variance) / noise_at(i, j));
  }
  pairs = gathered(table_.rows().all, std::move(pairs));
  const Eigen::Map<const Eigen::Array2Xd> sample(pairs.data(), 2, pairs.size() / 2);
  const Eigen::ArrayXd variances = sample.row(0),
                       squares = sample.row(1).max(tuning::kLeastVariance);
  NoiseFloor noise{1 / (floor_ + 1), floor_};
  noise.learn(variances, squares, tuning::kFloorRounds);
  const auto weighted_sum = [&] { return ((floor_ + 1) / (floor_ + variances) * squares).sum(); };
  const double before = weighted_sum();
  floor_ = std::clamp(noise.floor, 1 / tuning::kFloorRange, tuning::kFloorRange);

  const double change = weighted_sum() / before;
  col_noise = (change * col_noise).cwiseMax(tuning::kLeastVariance);
  col_prior.noise = std::max(change * col_prior.noise, tuning::kLeastVariance);
  lists.weigh(floor_);
}

#define LRCORE_INSTANTIATE(T) \
  template void Sweeps::learn_floor(LineLists<T>&, SmallVector&, LinePrior&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
