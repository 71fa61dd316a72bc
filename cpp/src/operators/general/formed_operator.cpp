#include "lrcore/formed_operator.hpp"

#include <algorithm>
#include <stdexcept>

#include "linalg/random.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "operators/general/owning_map.hpp"
#include "operators/general/picker.hpp"
#include "operators/general/shapes.hpp"

namespace lrcore {
namespace {

template <class T>
View<T> as_row(Buffer<T>& y) {
  const Index size = y.size();
  return {y.data(), 1, size, size};
}

// Some of the measurements of an operator, which it borrows.
template <class T>
class SelectedTransform final : public Transform<T> {
 public:
  SelectedTransform(const FormedOperator<T>& whole, Picker picker)
      : whole_(whole), picker_(std::move(picker)) {}

  void apply(const Buffer<T>& x, Measurements<T>& y) const override {
    whole_.apply(x, y);
    y = picker_.pick(y);
  }
  void apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const override {
    whole_.apply_adjoint(picker_.spread(y), x);
  }

 private:
  const FormedOperator<T>& whole_;
  Picker picker_;
};

}  // namespace

template <class T>
FormedOperator<T>::FormedOperator(std::shared_ptr<const Transform<T>> transform, Index rows,
                                  Index cols, Index size)
    : transform_(std::move(transform)), rows_(rows), cols_(cols), size_(size) {
  require(rows > 0 && cols > 0 && size > 0, "an operator needs rows, columns and measurements");
  probe();
}

// Hutchinson's estimates of the traces of A A* and its square. With random signs, the first is
// exact for orthogonal rows, and both are for orthonormal ones.
template <class T>
void FormedOperator<T>::probe() {
  constexpr Index kEnoughSigns = 20'000, kMostProbes = 32;  // For about a per cent.
  constexpr int kOrdinaryExponent = 4;
  const int probes = static_cast<int>(std::clamp<Index>(kEnoughSigns / size_, 1, kMostProbes));
  Random random(0);
  Measurements<T> y(size_);
  Buffer<T> x;
  double first = 0, second = 0;
  for (int k = 0; k < probes; ++k) {
    random.fill(as_row(y));
    for (T& value : y) value = std::real(value) < 0 ? T{-1} : T{1};
    apply_adjoint(y, x);
    if (first == 0) {
      // Ordinary magnitudes are left alone, which saves a pass over every result.
      const int exponent = exponent_of(largest_magnitude(as_matrix(x)));
      exponent_ = std::abs(exponent) > kOrdinaryExponent ? exponent : 0;
      scale_by_power_of_two(as_matrix(x), -exponent_);
    }
    apply(x, y);
    first += dot(x, x) / probes;
    second += dot(y, y) / probes;
  }
  if (first == 0) throw std::invalid_argument("the operator is zero: it measures nothing");
  // An estimate that is off by a per cent moves TARM's error by a decibel in ten iterations.
  gain_ = transform_->squared_norm(std::ldexp(1.0, -exponent_)).value_or(first) / rows_ / cols_;
  spread_ = second * size_ / (first * first);
}

template <class T>
void FormedOperator<T>::apply(const Buffer<T>& x, Measurements<T>& y) const {
  require(static_cast<Index>(x.size()) == rows_ * cols_, "the matrix has another size");
  y.resize(size_);
  transform_->apply(x, y);
  require(static_cast<Index>(y.size()) == size_, "the transform changed the length of its result");
  scale_by_power_of_two(as_row(y), -exponent_);
}

template <class T>
void FormedOperator<T>::apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const {
  require(static_cast<Index>(y.size()) == size_, kOneValueEach);
  x.resize(rows_ * cols_);
  transform_->apply_adjoint(y, x);
  require(static_cast<Index>(x.size()) == rows_ * cols_,
          "the transform changed the length of its result");
  scale_by_power_of_two(as_matrix(x), -exponent_);
}

template <class T>
void FormedOperator<T>::forward(const FactorPair<T>& x, Measurements<T>& y) const {
  check_factors(*this, x);
  if (x.rank() == 0) return y.assign(size_, T{0});
  Buffer<T> formed(rows_ * cols_);
  form(x, T{0}, as_matrix(formed));
  apply(formed, y);
}

template <class T>
std::unique_ptr<LinearMap<T>> FormedOperator<T>::adjoint(const Measurements<T>& y) const {
  Buffer<T> formed;
  apply_adjoint(y, formed);
  return with_own_values(std::move(formed), [&](Buffer<T>& entries) {
    return std::make_unique<DenseMap<T>>(as_matrix(entries));
  });
}

template <class T>
Subset<T> FormedOperator<T>::subset(const Measurements<T>& b, const Selection& keep) const {
  const Picker picker(size_, keep);
  Measurements<T> values = picker.pick(b);
  auto A = std::make_unique<FormedOperator>(SelectedTransform<T>(*this, picker), rows_, cols_,
                                            values.size());
  scale_by_power_of_two(as_row(values), -A->exponent());
  return {std::move(A), std::move(values)};
}

#define LRCORE_INSTANTIATE(T) template class FormedOperator<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
