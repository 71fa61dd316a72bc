#include "operators/weights/weighted.hpp"

#include <algorithm>

#include "linalg/tall.hpp"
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

// Over all shards, of which some may have none. No value is negative.
template <class Value>
double largest_of(const Height& height, const Buffer<Value>& values) {
  const Eigen::Map<const Eigen::ArrayX<Value>> all(values.data(), values.size());
  return largest(height, values.empty() ? 0 : all.maxCoeff());
}

// The roots of these weights, once they average 1.
Buffer<double> normalised_roots(const Height& height, Buffer<double> weights) {
  Eigen::Map<Eigen::ArrayXd> w(weights.data(), weights.size());
  w /= largest_of(height, weights);
  const Eigen::Vector2d sums = total(height, Eigen::Vector2d(w.sum(), w.size()));
  w = (w / (sums[0] / sums[1])).sqrt();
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
    const Index before = total_before(this->height(), roots().size());
    const Picker picker(roots().size(), [&](Index k) { return keep(before + k); });
    const Roots<T> picked = picker.pick(mask().to_row_order(roots()));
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
      mean_weight_(dot(plain_->height(), roots_, roots_) / plain_->size()),
      heaviest_(std::pow(largest_of(plain_->height(), roots_), 2)) {}

template <class T>
Subset<T> WeightedOperator<T>::with_floor(const Measurements<T>& b, double floor) const {
  Buffer<double> weights(roots_.size(), 1);
  scale_each(weights, [&](Index k) {
    const double weight = double{roots_[k]} * roots_[k];
    return weight / (1 + floor * weight);
  });
  Roots<T> roots = rounded<T>(normalised_roots(height(), std::move(weights)));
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

bool weights_differ(const Buffer<double>& weights, Index count, const Height& height) {
  const double given = total(height, static_cast<double>(weights.size()));
  if (given == 0) return false;
  require(given == count, "there must be a weight for each measurement, or none");
  const Eigen::Map<const Eigen::ArrayXd> w(weights.data(), weights.size());
  const auto anywhere = [&](bool holds) { return largest(height, holds) > 0; };
  const double most = largest_of(height, weights);
  require(!anywhere(!w.allFinite() || (w < 0).any()) && most > 0,
          "every weight must be finite and at least 0, and some must be positive");
  return anywhere((w < most).any());
}

template <class T>
Subset<T> with_weights(const Operator<T>& A, Measurements<T> b, Buffer<double> weights) {
  const Height height = A.height();
  require(b.size() == weights.size(), kOneValueEach);
  std::shared_ptr<const Operator<T>> plain = detail::borrowed(A);
  if (largest(height, std::count(weights.begin(), weights.end(), 0.0)) > 0) {
    const Index before = total_before(height, weights.size());
    Subset<T> kept = A.subset(b, [&](Index k) { return weights[k - before] > 0; });
    plain = std::move(kept.A);
    b = std::move(kept.b);
    // A subset measures the matrix at the whole's working scale, whatever exponent it reports.
    scale_by_power_of_two(View<T>(b.data(), b.size(), 1, 1), plain->exponent() - A.exponent());
    weights.erase(std::remove(weights.begin(), weights.end(), 0.0), weights.end());
  }

  Buffer<double> roots = normalised_roots(height, std::move(weights));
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
