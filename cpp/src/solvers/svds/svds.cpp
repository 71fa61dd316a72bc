// Which search runs, with what blocks, and when it is done.
#include "lrcore/svds.hpp"

#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/svds/copies.hpp"
#include "solvers/svds/searches.hpp"

namespace lrcore {
namespace {

// Squaring the matrix is the quickest way, so it is tried first. If the last triplet would not
// survive that, the search begins again by a more precise way, and at last by bidiagonalisation.
template <class T>
class PartialSvd final : public Method<T> {
 public:
  PartialSvd(TallMap<T>& B, Index count, bool wants_left, const Controls<T>& controls)
      : B_(B),
        count_(count),
        block_(B.block(count)),
        wants_left_(wants_left),
        tolerance_(controls.tolerance),
        random_(controls.seed),
        gram_(B.next_gram()) {
    const bool is_small = SymmetricLanczos<double>::fills(B.cols(), count, block_) &&
                          1.0 * B.rows() * B.cols() * B.cols() <= tuning::kSmallWork;
    squares_ = !is_complex<T> && !B.height().peers && !is_small;
  }

  Progress progress() const override { return {residual_}; }

  void step() override {
    if (widen_) {
      block_ = std::min(2 * block_, count_);
      search_.reset();
    }
    const Estimates found = advance();
    const double rounding = epsilon<T> * found.values[0];
    residual_ = (found.residuals <= rounding)
                    .select(0, found.residuals / found.values.max(found.residuals))
                    .maxCoeff();

    const Copies copies = residual_ <= tolerance_
                              ? look_for_copies(found, block_, tolerance_, rounding)
                              : Copies::none_hidden;
    widen_ = copies == Copies::maybe_hidden;
    if (copies != Copies::none_hidden) residual_ = 1;
  }

  LowRank<T> iterate() const override {
    LowRank<T> x = search_->triplets(wants_left_);
    if (B_.is_adjoint()) std::swap(x.U, x.V);
    return x;
  }

  // Ritz values only improve, even when a residual rises.
  bool latest_is_best() const override { return true; }

 private:
  Estimates advance() {
    for (;;) {
      if (!search_) search_ = new_search();
      const std::optional<Estimates> found = search_->advance();
      if (found && !is_harmed(*found)) return *found;
      search_.reset();
      gram_ = B_.next_gram();
      squares_ = gram_.has_value();
    }
  }

  std::unique_ptr<Search<T>> new_search() {
    if constexpr (!is_complex<T>) {
      if (gram_)
        return std::make_unique<GramSearch<T, double>>(B_, *gram_, count_, block_, tolerance_,
                                                       random_);
      if (squares_) return std::make_unique<GramSearch<T, T>>(B_, count_, block_, random_);
    }
    return std::make_unique<BidiagonalSearch<T>>(B_, count_, block_, tolerance_, random_);
  }

  // Whether squaring keeps some triplet from the accuracy asked. That shows once the values settle.
  bool is_harmed(const Estimates& found) const {
    const double rounding =
        tuning::kReachableRoundings * epsilon<T> * (found.values[0] + B_.cancelled_norm());
    const double settled = std::max(tuning::kSettledResidual, tolerance_);
    return (found.residuals <= found.floors.max(settled * found.values)).all() &&
           (found.floors > (tolerance_ * found.values).max(rounding)).any();
  }

  TallMap<T>& B_;
  Index count_, block_;
  bool wants_left_;
  double tolerance_;
  Random random_;
  std::optional<FormedGram> gram_;
  std::unique_ptr<Search<T>> search_;
  double residual_ = 1;
  bool squares_, widen_ = false;
};

}  // namespace

template <class T>
Components<T> principal_components(const LinearMap<T>& A, Index count,
                                   const ComponentOptions& options, const Controls<T>& controls) {
  check_rank(A, count, "count");
  require(!A.height().peers || !(options.center || options.scale || options.moments),
          "a shard's moments cannot be taken");
  Driver<T> driver(controls);
  const auto* dense = dynamic_cast<const DenseMap<T>*>(&A);
  const auto B = dense ? tiled_tall_map(*dense, count, options) : adjusted_tall_map(A, options);
  PartialSvd<T> method(*B, count, options.scores || !B->variables_are_columns(), controls);
  Components<T> found{driver.finish(driver.run(method, controls.tolerance), count), {}, {}, {}};
  if (options.moments) {
    found.means = B->moments().means();
    found.deviations = B->moments().deviations;
    found.divisors = SmallVector::NullaryExpr(found.means.size(),
                                              [&](Index j) { return B->moments().divisor(j); });
  }
  return found;
}

template <class T>
Solution<T> svds(const LinearMap<T>& A, Index count, const Controls<T>& controls) {
  return principal_components(A, count, {}, controls);
}

#define LRCORE_INSTANTIATE(T)                                                                      \
  template Solution<T> svds(const LinearMap<T>&, Index, const Controls<T>&);                       \
  template Components<T> principal_components(const LinearMap<T>&, Index, const ComponentOptions&, \
                                              const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
