#include "solvers/bayes/series/evidence.hpp"

#include <algorithm>

#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/tuning.hpp"

namespace lrcore::series {

// A rare kind is drawn towards the share of all.
SmallVector best_shares(const std::vector<int>& kinds, const SmallVector& errors_of_plain,
                        const SmallVector& errors_of_process) {
  Eigen::ArrayXd pulls = Eigen::ArrayXd::Zero(kDepthClasses), squares = pulls, counts = pulls;
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    if (kinds[k] >= kDepthClasses) continue;
    const double difference = errors_of_plain[k] - errors_of_process[k];
    pulls[kinds[k]] += errors_of_plain[k] * difference;
    squares[kinds[k]] += difference * difference;
    counts[kinds[k]] += 1;
  }
  const auto share = [](double pull, double square) {
    return square > 0 ? std::clamp(pull / square, 0.0, 1.0) : 0;
  };
  const double of_all = share(pulls.sum(), squares.sum()), weight = tuning::kEnoughOfAKind;
  SmallVector shares = SmallVector::Ones(kKinds);
  for (int kind = 0; kind < kDepthClasses; ++kind) {
    shares[kind] = (counts[kind] * share(pulls[kind], squares[kind]) + weight * of_all) /
                   (counts[kind] + weight);
  }
  return shares;
}

std::vector<std::vector<double>> scores_by_kind(const std::vector<int>& kinds,
                                                const SmallVector& scores) {
  std::vector<std::vector<double>> found(kKinds);
  for (std::size_t k = 0; k < kinds.size(); ++k) found[kinds[k]].push_back(scores[k]);
  for (std::vector<double>& own : found) {
    if (static_cast<Index>(own.size()) < tuning::kEnoughOfAKind)
      own.assign(scores.begin(), scores.end());
    std::sort(own.begin(), own.end());
    const Index size = own.size(), kept = std::min(size, tuning::kMostScores);
    for (Index k = 0; k < kept; ++k) own[k] = own[(k + 1) * size / kept - 1];
    own.resize(kept);
  }
  return found;
}

}  // namespace lrcore::series
