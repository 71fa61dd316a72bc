// What any operator can do, given only its two products.
#include "lrcore/operator.hpp"

#include "linalg/random.hpp"
#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "linalg/vectors.hpp"
#include "operators/general/owning_map.hpp"
#include "operators/general/picker.hpp"

namespace lrcore {
namespace {

// With A*A taken as gain times the identity, all rows of P share the system gain Q'Q + ridge I.
template <class T>
class SharedPreconditioner final : public Preconditioner<T> {
 public:
  explicit SharedPreconditioner(double gain) : gain_(gain) {}

  void update(const FactorPair<T>& x, double ridge, bool /*thorough*/) override {
    left_ = inverse(x.right, ridge);
    right_ = inverse(x.left, ridge);
  }

  void solve(const FactorPair<T>& g, FactorPair<T>& out) const override {
    assign_product(g.left, left_, out.left);
    assign_product(g.right, right_, out.right);
  }

 private:
  Small<T> inverse(const Factor<T>& other, double ridge) const {
    Small<T> system = gain_ * inner(other, other);
    system.diagonal().array() += ridge;
    return invert_semidefinite(system, epsilon<T>);
  }

  double gain_;
  Small<T> left_, right_;
};

// Some of the measurements of an operator, which it borrows.
template <class T>
class SelectedOperator final : public Operator<T> {
 public:
  SelectedOperator(const Operator<T>& whole, Picker picker)
      : whole_(whole), picker_(std::move(picker)) {}

  Index rows() const override { return whole_.rows(); }
  Index cols() const override { return whole_.cols(); }
  Index size() const override { return picker_.size(); }
  void forward(const FactorPair<T>& x, Measurements<T>& y) const override {
    whole_.forward(x, y);
    y = picker_.pick(y);
  }
  std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const override {
    return adjoint_of_own(whole_, picker_.spread(y));
  }

 private:
  const Operator<T>& whole_;
  Picker picker_;
};

}  // namespace

// Products of random factors point equally in all directions.
template <class T>
double Operator<T>::gain() const {
  constexpr Index kProbes = 16,
                  kRank = 8;  // Within a few per cent, even for a single measurement per line.
  if (estimated_gain_.value > 0) return estimated_gain_.value;
  Random random(0);
  FactorPair<T> x = FactorPair<T>::zeros(height(), cols(), kRank);
  Measurements<T> y;
  double images = 0, squares = 0;
  for (Index probe = 0; probe < kProbes; ++probe) {
    random.fill(x.left);
    random.fill(x.right);
    forward(x, y);
    images += dot(height(), y, y);
    squares +=
        std::real(inner(x.left, x.left).conjugate().cwiseProduct(inner(x.right, x.right)).sum());
  }
  require(images > 0 && std::isfinite(images), "the operator is zero, or its results overflow");
  return estimated_gain_.value = images / squares;
}

template <class T>
double Operator<T>::residual(const Measurements<T>& b, const FactorPair<T>& x,
                             Measurements<T>& e) const {
  forward(x, e);
  require(b.size() == e.size(), kOneValueEach);
  combine(-1.0, e, 1.0, b);
  return dot(height(), e, e);
}

template <class T>
double Operator<T>::residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x,
                                         Measurements<T>& e, FactorPair<T>& descent) const {
  const double square = residual(b, x, e);
  const auto proxy = adjoint(e);
  descent = {proxy->times(x.right), proxy->adjoint_times(x.left)};
  return square;
}

template <class T>
Quartic Operator<T>::change_along(const Measurements<T>& e, const FactorPair<T>& x,
                                  const FactorPair<T>& direction) const {
  Measurements<T> a, c;
  forward({join(direction.left, x.left), join(x.right, direction.right)}, a);
  forward(direction, c);
  return quartic_from_line_sums(dot(e, a), dot(a, a), dot(e, c), dot(a, c), dot(c, c));
}

template <class T>
NormalEquations<T> Operator<T>::normal_equations(const FactorPair<T>& atoms,
                                                 const Measurements<T>& y) const {
  Factor<T> design(size(), atoms.rank());
  Measurements<T> column;
  for (Index k = 0; k < atoms.rank(); ++k) {
    forward({Factor<T>(atoms.left.columns(k, 1)), Factor<T>(atoms.right.columns(k, 1))}, column);
    copy(ConstView<T>(column.data(), size(), 1, 1), design.columns(k, 1));
  }
  return {inner(design, design), inner(design, ConstView<T>(y.data(), size(), 1, 1))};
}

template <class T>
std::unique_ptr<Preconditioner<T>> Operator<T>::preconditioner() const {
  return std::make_unique<SharedPreconditioner<T>>(gain());
}

template <class T>
Subset<T> Operator<T>::subset(const Measurements<T>& b, const Selection& keep) const {
  const Picker picker(size(), keep);
  return {std::make_unique<SelectedOperator<T>>(*this, picker), picker.pick(b)};
}

#define LRCORE_INSTANTIATE(T) template class Operator<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
