#include "lrcore/svds.hpp"

#include <optional>

#include "linalg/lanczos.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/svds/tuning.hpp"

namespace lrcore {
namespace {

// A Krylov space from b random vectors holds at most b copies of a repeated singular value. So when
// b of the converged values are alike, there may be more, and the search begins again with wider
// blocks.
template <class T>
class PartialSvd final : public Method<T> {
 public:
  PartialSvd(const LinearMap<T>& A, Index count, const Controls<T>& controls)
      : A_(A),
        count_(count),
        block_(std::min<Index>(tuning::kFirstBlock, count)),
        tolerance_(controls.tolerance),
        random_(controls.seed) {}

  Progress progress() const override { return {residual_}; }

  void step() override {
    if (!lanczos_ || widen_) {
      if (widen_) block_ = std::min(2 * block_, count_);
      lanczos_.emplace(A_, count_, block_, random_);
    }
    lanczos_->advance();

    const SmallVector values = lanczos_->values(), residuals = lanczos_->residuals();
    const double rounding = epsilon<T> * values[0];
    residual_ = 0;
    for (Index k = 0; k < count_; ++k) {
      if (residuals[k] <= rounding) continue;
      residual_ = std::max(residual_, residuals[k] / std::max(values[k], residuals[k]));
    }
    const double loss = std::min(tuning::kMostLoss,
                                 tuning::kLossShare * tolerance_ * values[count_ - 1] / values[0]);
    const bool repays = std::min(A_.rows(), A_.cols()) > tuning::kShortestWatched &&
                        loss > tuning::kLeastLossRoundings * epsilon<T>;
    lanczos_->allow_loss(repays ? loss : 0);
    lossy_ |= repays;

    widen_ = residual_ <= tolerance_ && !lanczos_->exact() && may_hide_copies(values);
    if (widen_) residual_ = 1;
  }

  LowRank<T> iterate() const override {
    LowRank<T> x = lanczos_->triplets(count_);
    return lossy_ ? svd_of_product(std::move(x.U), x.s, std::move(x.V), count_) : x;
  }

  // Ritz values only improve, even when a residual rises.
  bool latest_is_best() const override { return true; }

 private:
  bool may_hide_copies(const SmallVector& values) const {
    const double rounding = tuning::kReachableRoundings * epsilon<T> * values[0];
    for (Index k = 0; k + block_ < count_; ++k) {
      const double accuracy = std::max(tolerance_ * values[k], rounding);
      const bool alike = values[k] - values[k + block_ - 1] <= tuning::kAlikeValues * accuracy;
      // More copies of the last value would displace nothing.
      if (alike && values[k] - values[count_ - 1] > accuracy) return true;
    }
    return false;
  }

  const LinearMap<T>& A_;
  Index count_, block_;
  double tolerance_;
  Random random_;
  std::optional<Lanczos<T>> lanczos_;
  double residual_ = 1;
  bool widen_ = false, lossy_ = false;
};

}  // namespace

template <class T>
Solution<T> svds(const LinearMap<T>& A, Index count, const Controls<T>& controls) {
  check_rank(A, count, "count");
  PartialSvd<T> method(A, count, controls);
  Driver<T> driver(controls);
  return driver.finish(driver.run(method, controls.tolerance), count);
}

#define LRCORE_INSTANTIATE(T) \
  template Solution<T> svds(const LinearMap<T>&, Index, const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
