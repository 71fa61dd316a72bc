// Singular value shrinkage, U rule(s) V', of a sequence of nearby matrices.
#pragma once

#include <algorithm>

#include "linalg/lanczos.hpp"
#include "linalg/tall.hpp"
#include "solvers/nuclear_norm/penalty.hpp"
#include "solvers/nuclear_norm/tuning.hpp"

namespace lrcore {

template <class T>
struct Shrunk {
  LowRank<T> x;
  double error;  // About the distance of x from the exact result.
  // The rank can grow only so much in one call. If that was too little, the threshold was raised.
  bool raised;
  bool capped;  // Values above the threshold were left out for the sake of the highest rank.
};

// Each Lanczos run starts from the last one's vectors: those above the threshold, and a few below,
// which show that none is missing.
template <class T>
class Shrinker {
 public:
  Shrinker(Factor<T> left, Index max_rank, std::uint64_t seed)
      : left_(std::move(left)), rank_(left_.cols()), max_rank_(max_rank), random_(seed) {}

  Shrunk<T> operator()(const LinearMap<T>& Z, const ShrinkageRule& rule, double accuracy) {
    const double threshold = rule.threshold();
    const Index side = std::min(Z.rows(), Z.cols());
    const Index wanted = padded_width<T>(
        rank_ + std::max<Index>(tuning::kGuardVectors, rank_ / tuning::kVectorsPerGuard));
    const Index count =
        keep_width_ ? left_.cols() : std::min({wanted, max_rank_ + tuning::kGuardVectors, side});
    Lanczos<T> lanczos(Z, guess(count), random_);

    Shrunk<T> result{};
    double level = threshold;
    const auto shrunk = [&](double value) { return rule(value, level); };
    for (int advance = 0; advance < tuning::kMostShrinkAdvances; ++advance) {
      lanczos.advance();
      const Eigen::ArrayXd values = lanczos.values(), residuals = lanczos.residuals();
      const Index above = (values > threshold).count();
      result.capped = above > max_rank_;
      result.raised = !result.capped && above == count && count < side;
      level = result.raised ? values[count - 1] : threshold;
      rank_ = std::min<Index>((values > level).count(), max_rank_);

      // A residual is the scale of what a Ritz value may yet gain.
      const bool all_counted = rank_ == count || result.capped || result.raised;
      const double missed = all_counted ? 0 : values[rank_] + 2 * residuals[rank_] - level;
      const Eigen::ArrayXd kept_share = values.head(rank_).unaryExpr(shrunk) / values.head(rank_);
      result.error = std::hypot((kept_share.sqrt() * residuals.head(rank_)).matrix().norm(),
                                std::max(missed, 0.0));
      if (result.error <=
          accuracy + tuning::kReachableRoundings * epsilon<T> * values.matrix().norm())
        break;
    }

    const LowRank<T> leading = lanczos.triplets(count);
    left_ = leading.U;
    result.x = truncate(leading, rank_);
    result.x.s = result.x.s.unaryExpr(shrunk);
    keep_width_ = result.raised && level / threshold < tuning::kFallingThreshold * excess_;
    excess_ = level / threshold;
    return result;
  }

 private:
  Factor<T> guess(Index count) {
    const Index known = std::min(count, left_.cols());
    Factor<T> fresh(left_.rows(), count - known);
    random_.fill(fresh);
    scale_columns(fresh, SmallVector::Constant(fresh.cols(), 1 / std::sqrt(fresh.rows())));
    return join(left_.columns(0, known), fresh);
  }

  Factor<T> left_;
  Index rank_;
  const Index max_rank_;
  Random random_;
  double excess_ = 1;  // The last threshold used, over the one asked for.
  bool keep_width_ = false;
};

}  // namespace lrcore
