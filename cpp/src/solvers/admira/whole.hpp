// A matrix with no gaps, whose best fit of any rank is its truncated SVD.
#pragma once

#include "linalg/lanczos.hpp"
#include "operators/general/owning_map.hpp"
#include "solvers/admira/tuning.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {

template <class T>
bool is_whole(const Operator<T>& A) {
  return dynamic_cast<const TiledMask<T>*>(&A) && A.size() == A.rows() * A.cols();
}

// A step finds some leading triplets. To choose the rank, their number doubles until noise shows.
template <class T>
class WholeSvd final : public Method<T> {
 public:
  // Terms are left out once the relative residual is `exact`.
  WholeSvd(const Problem<T>& problem, Index rank, bool choose_rank, double exact,
           std::uint64_t seed)
      : problem_(problem),
        matrix_(as_map(problem)),
        max_rank_(rank),
        choose_rank_(choose_rank),
        exact_(exact),
        random_(seed),
        x_(LowRank<T>::zero(problem.A.height(), problem.A.cols())),
        progress_{problem.norm > 0 ? 1.0 : 0.0} {}

  void step() override {
    const Index side = std::min(matrix_->rows(), matrix_->cols());
    count_ = choose_rank_ ? std::max(2 * count_, tuning::kBoldStride) : max_rank_;
    // Lanczos would factorise the whole matrix anyway.
    if (6 * count_ > side) count_ = side;
    Lanczos<T> lanczos(*matrix_, count_, count_, random_);
    bool converged = false;
    for (int advance = 0; !converged && advance < tuning::kMostTripletAdvances; ++advance) {
      lanczos.advance();
      const Eigen::ArrayXd s = lanczos.values(), residuals = lanczos.residuals();
      supported_ = supported_rank(s);
      const Index kept = choose_rank_ ? std::min(supported_, max_rank_) : max_rank_;
      const double rounding = epsilon<T> * s[0];
      converged = (residuals <= tuning::kTripletAccuracy * s + rounding).head(kept).all() &&
                  (residuals <= tuning::kEdgeAccuracy * s + rounding).all();
    }

    x_ = lanczos.triplets(choose_rank_ ? std::clamp<Index>(supported_, 1, max_rank_) : max_rank_);
    x_ = truncate(x_, std::max<Index>(terms_needed(x_.s), 1));
    if (choose_rank_ && supported_ == 0) x_.s.setZero();
    const bool may_have_more =
        choose_rank_ && supported_ == count_ && count_ < std::min(side, max_rank_);
    progress_ = {problem_.relative(problem_.squared_residual(x_)), converged && !may_have_more,
                 !may_have_more};
  }

  Progress progress() const override { return progress_; }
  LowRank<T> iterate() const override { return x_; }
  bool latest_is_best() const override { return true; }
  Index supported_rank() const { return supported_; }

 private:
  static std::unique_ptr<LinearMap<T>> as_map(const Problem<T>& problem) {
    const Operator<T>& A = problem.A;
    if (A.height().peers) return A.adjoint(problem.b);
    return with_own_values(dynamic_cast<const TiledMask<T>&>(A).to_row_order(problem.b),
                           [&](const Buffer<T>& values) {
                             return std::make_unique<DenseMap<T>>(
                                 ConstView<T>(values.data(), A.rows(), A.cols(), A.cols()));
                           });
  }

  // Without the last ones, which together are within the tolerance.
  Index terms_needed(const SmallVector& s) const {
    Index count = s.size();
    while (count > 0 && s.tail(s.size() - count + 1).norm() <= exact_ * problem_.norm / 2) --count;
    return count;
  }

  // The last value that stands clear of the edge, if all after it were noise.
  Index supported_rank(const SmallVector& s) const {
    if (const Index needed = terms_needed(s); needed < s.size()) return std::max<Index>(needed, 1);
    const double m = matrix_->rows(), n = matrix_->cols();
    const double unseen = s.size() == std::min(m, n)
                              ? 0
                              : std::max(0.0, std::pow(problem_.norm, 2) - s.squaredNorm());
    const Index most = std::min<Index>(s.size(), tuning::kMostNoisyShare * std::min(m, n));
    for (Index k = most; k > 0; --k) {
      const double variance = (unseen + s.tail(s.size() - k).squaredNorm()) / ((m - k) * (n - k));
      if (s[k - 1] > tuning::kHardThreshold * std::sqrt(variance) * (std::sqrt(m) + std::sqrt(n)))
        return k;
    }
    return most == 0;  // Too small a matrix cannot show its noise.
  }

  const Problem<T>& problem_;
  const std::unique_ptr<LinearMap<T>> matrix_;
  const Index max_rank_;
  const bool choose_rank_;
  const double exact_;
  Random random_;
  LowRank<T> x_;
  Index count_ = 0, supported_ = 0;
  Progress progress_;
};

}  // namespace lrcore
