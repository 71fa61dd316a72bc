#include "operators/weights/weighted.hpp"

#include <algorithm>

#include "linalg/vectors.hpp"
#include "operators/general/owning_map.hpp"
#include "operators/general/picker.hpp"
#include "operators/mask/line_fits.hpp"
#include "operators/mask/row_preconditioner.hpp"
#include "operators/mask/tiled_mask.hpp"

namespace lrcore {
namespace {

// Its square and that square's inverse are within single precision.
constexpr double kLeastRoot = 1e-18;

// y[k] *= factor(k)
template <class Value, class Multiple>
void scale_each(Buffer<Value>& y, const Multiple& factor) {
  Blocks(y.size(), 8, 1 << 14).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) y[k] *= static_cast<Real<Value>>(factor(k));
  });
}

// The roots of these weights, once they average 1.
Buffer<double> normalised_roots(Buffer<double> weights) {
  Eigen::Map<Eigen::ArrayXd> w(weights.data(), weights.size());
  w /= w.maxCoeff();
  w = (w / w.mean()).sqrt();
  return weights;
}

template <class T>
Roots<T> rounded(const Buffer<double>& roots) {
  Roots<T> out(roots.size(), 1);
  scale_each(out, [&](Index k) { return std::max(roots[k], kLeastRoot); });
  return out;
}

template <class T>
class WeightedMask final : public WeightedOperator<T> {
 public:
  using WeightedOperator<T>::WeightedOperator;
  using WeightedOperator<T>::roots;

  double residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x, Measurements<T>& e,
                              FactorPair<T>& descent) const override {
    return mask().residual_and_descent(roots().data(), b, x, e, descent);
  }
  Quartic change_along(const Measurements<T>& e, const FactorPair<T>& x,
                       const FactorPair<T>& direction) const override {
    return mask().change_along(roots().data(), e, x, direction);
  }
  NormalEquations<T> normal_equations(const FactorPair<T>& atoms,
                                      const Measurements<T>& y) const override {
    return mask().normal_equations(roots().data(), atoms, y);
  }
  std::unique_ptr<Preconditioner<T>> preconditioner() const override {
    return std::make_unique<RowPreconditioner<T>>(mask().pattern(), &by_line());
  }
  std::unique_ptr<LineFits<T>> line_fits(const Measurements<T>& b) const override {
    return line_fits_on(mask().pattern(), b, &by_line());
  }

  Subset<T> subset(const Measurements<T>& b, const Selection& keep) const override {
    Subset<T> kept = mask().subset(b, keep);
    const TiledPattern& pattern = static_cast<const TiledMask<T>&>(*kept.A).pattern();
    const Roots<T> picked = Picker(this->size(), keep).pick(mask().to_row_order(roots()));
    return {this->of(std::move(kept.A), pattern.arrange(picked.data())), std::move(kept.b)};
  }

  std::unique_ptr<Operator<Narrow<T>>> in_single_precision() const override {
    auto single = mask().in_single_precision();
    if (!single) return nullptr;
    return WeightedOperator<Narrow<T>>::of(std::move(single), to_single_precision(roots()));
  }

 private:
  const TiledMask<T>& mask() const { return static_cast<const TiledMask<T>&>(this->plain()); }

  const LineRoots<Real<T>>& by_line() const {
    if (!by_line_) by_line_.emplace(mask().pattern(), roots());
    return *by_line_;
  }

  mutable std::optional<LineRoots<Real<T>>> by_line_;  // Only one solve ever sees this operator.
};

}  // namespace

template <class T>
std::unique_ptr<WeightedOperator<T>> WeightedOperator<T>::of(
    std::shared_ptr<const Operator<T>> plain, Roots<T> roots) {
  if (dynamic_cast<const TiledMask<T>*>(plain.get()))
    return std::make_unique<WeightedMask<T>>(std::move(plain), std::move(roots));
  return std::make_unique<WeightedOperator>(std::move(plain), std::move(roots));
}

template <class T>
WeightedOperator<T>::WeightedOperator(std::shared_ptr<const Operator<T>> plain, Roots<T> roots)
    : plain_(std::move(plain)),
      roots_(std::move(roots)),
      mean_weight_(dot(roots_, roots_) / roots_.size()),
      heaviest_(std::pow(
          Eigen::Map<const Eigen::ArrayX<Real<T>>>(roots_.data(), roots_.size()).maxCoeff(), 2)) {}

template <class T>
Subset<T> WeightedOperator<T>::with_floor(const Measurements<T>& b, double floor) const {
  Buffer<double> weights(roots_.size(), 1);
  scale_each(weights, [&](Index k) {
    const double weight = double{roots_[k]} * roots_[k];
    return weight / (1 + floor * weight);
  });
  Roots<T> roots = rounded<T>(normalised_roots(std::move(weights)));
  Measurements<T> values = b;
  scale_each(values, [&](Index k) { return roots[k] / roots_[k]; });
  return {of(plain_, std::move(roots)), std::move(values)};
}

template <class T>
void WeightedOperator<T>::forward(const FactorPair<T>& x, Measurements<T>& y) const {
  plain_->forward(x, y);
  require(y.size() == roots_.size(), kOneValueEach);
  scale_each(y, [&](Index k) { return roots_[k]; });
}

template <class T>
std::unique_ptr<LinearMap<T>> WeightedOperator<T>::adjoint(const Measurements<T>& y) const {
  Measurements<T> weighted = y;
  scale_each(weighted, [&](Index k) { return roots_[k]; });
  return adjoint_of_own(*plain_, std::move(weighted));
}

template <class T>
Subset<T> WeightedOperator<T>::subset(const Measurements<T>& b, const Selection& keep) const {
  Subset<T> kept = plain_->subset(b, keep);
  return {of(std::move(kept.A), Picker(size(), keep).pick(roots_)), std::move(kept.b)};
}

bool weights_differ(const Buffer<double>& weights, Index count) {
  if (weights.empty()) return false;
  require(static_cast<Index>(weights.size()) == count,
          "there must be a weight for each measurement, or none");
  const Eigen::Map<const Eigen::ArrayXd> w(weights.data(), count);
  require(w.allFinite() && w.minCoeff() >= 0 && w.maxCoeff() > 0,
          "every weight must be finite and at least 0, and some must be positive");
  return w.minCoeff() < w.maxCoeff();
}

template <class T>
Subset<T> with_weights(const Operator<T>& A, Measurements<T> b, Buffer<double> weights) {
  require(!A.height().peers, "weights need the whole operator, not a shard");
  require(b.size() == weights.size(), kOneValueEach);
  std::shared_ptr<const Operator<T>> plain = detail::borrowed(A);
  if (std::count(weights.begin(), weights.end(), 0.0) > 0) {
    Subset<T> kept = A.subset(b, [&](Index k) { return weights[k] > 0; });
    plain = std::move(kept.A);
    b = std::move(kept.b);
    weights.erase(std::remove(weights.begin(), weights.end(), 0.0), weights.end());
  }

  Buffer<double> roots = normalised_roots(std::move(weights));
  scale_each(b, [&](Index k) { return roots[k]; });
  if (const auto* mask = dynamic_cast<const Mask<T>*>(plain.get())) {
    roots = mask->pattern().arrange(roots.data());
    plain = std::shared_ptr<const Operator<T>>(plain, &arranged(*mask, b));
  }
  return {WeightedOperator<T>::of(std::move(plain), rounded<T>(roots)), std::move(b)};
}

#define LRCORE_INSTANTIATE(T)         \
  template class WeightedOperator<T>; \
  template Subset<T> with_weights(const Operator<T>&, Measurements<T>, Buffer<double>);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
