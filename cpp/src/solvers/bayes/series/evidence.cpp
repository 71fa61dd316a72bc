#include "solvers/bayes/series/evidence.hpp"

#include <algorithm>
#include <numeric>

#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {

// The series of a blackout are between one witness and as many as there are.
Witness::Witness(const GapShapes& shapes, Index step, Index series)
    : kind(shapes.kinds(step, series)),
      worth(1 / shapes.depths(step, series) /
            (kind < kDepthClasses ? 1 : std::sqrt(shapes.kinds.cols()))) {}

SmallVector best_shares(const std::vector<Witness>& cells, const SmallVector& errors_of_plain,
                        const SmallVector& errors_of_process) {
  Eigen::ArrayXd pulls = Eigen::ArrayXd::Zero(kDepthClasses), squares = pulls, worths = pulls;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const auto [kind, worth] = cells[k];
    if (kind >= kDepthClasses) continue;
    const double difference = errors_of_plain[k] - errors_of_process[k];
    pulls[kind] += errors_of_plain[k] * difference;
    squares[kind] += difference * difference;
    worths[kind] += worth;
  }
  const auto share = [](double pull, double square) {
    return square > 0 ? std::clamp(pull / square, 0.0, 1.0) : 0;
  };
  const double of_all = share(pulls.sum(), squares.sum());
  SmallVector shares = SmallVector::Ones(kKinds);
  for (int kind = 0; kind < kDepthClasses; ++kind) {
    const double own = worths[kind] / (worths[kind] + tuning::kWorthOfAll);
    shares[kind] = own * share(pulls[kind], squares[kind]) + (1 - own) * of_all;
  }
  return shares;
}

// Those of a mixture: the kind's own cells, which count alike, and all, which count by their worth.
std::vector<std::vector<double>> scores_by_kind(const std::vector<Witness>& cells,
                                                const SmallVector& scores) {
  const Index size = cells.size(), kept = std::min(size, tuning::kMostScores);
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return scores[a] < scores[b]; });
  Eigen::ArrayXd worths = Eigen::ArrayXd::Zero(kKinds), counts = worths;
  for (const auto [kind, worth] : cells) worths[kind] += worth, counts[kind] += 1;

  std::vector<std::vector<double>> found(kKinds);
  for (int kind = 0; kind < kKinds; ++kind) {
    const double own = worths[kind] / (worths[kind] + tuning::kWorthOfAll);
    const double per_cell = own / std::max(counts[kind], 1.0), per_worth = (1 - own) / worths.sum();
    double below = 0;
    for (const Index k : order) {
      below += per_worth * cells[k].worth + (cells[k].kind == kind ? per_cell : 0);
      found[kind].resize(std::lround(below * kept), scores[k]);
    }
  }
  return found;
}

}  // namespace lrcore::series
