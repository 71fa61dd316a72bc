// Measurement operators: linear maps A from m x n matrices to vectors, as solvers see them.
// Matrices go in as factors, so that an operator that can avoid forming them does.
#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <memory>

#include "lrcore/linear_map.hpp"
#include "lrcore/low_rank.hpp"

namespace lrcore {

// A value per measurement. For a Mask, they are in the order of its positions.
template <class T>
using Measurements = Buffer<T>;

// The coefficients of t, t^2, t^3 and t^4 in a quartic that is zero at t = 0.
using Quartic = std::array<double, 4>;

// The change in |e|^2 when the residual at t is e - t a - t^2 c, from their inner products. Along a
// line in the factors, a = A(dP Q' + P dQ') and c = A(dP dQ').
inline Quartic quartic_from_line_sums(double ea, double aa, double ec, double ac, double cc) {
  return {-2 * ea, aa - 2 * ec, 2 * ac, cc};
}

// D'D and D'y, for the design matrix D whose column k is A(u_k v_k').
template <class T>
struct NormalEquations {
  Small<T> matrix;
  Small<T> right_side;  // One column.
};

// An approximation M to half the Hessian of |b - A(P Q')|^2 + ridge (|P|^2 + |Q|^2).
template <class T>
class Preconditioner {
 public:
  virtual ~Preconditioner() = default;

  // The factors are balanced. Unless it must be thorough, it may settle for what is cheap.
  virtual void update(const FactorPair<T>& x, double ridge, bool thorough) = 0;
  virtual void solve(const FactorPair<T>& g, FactorPair<T>& out) const = 0;  // out = M^-1 g
};

// Above this rank, work that takes rank^2 operations per measurement costs more than it saves.
inline constexpr Index kHighestCheapRank = 24;

enum class Side { left, right };

// With one factor held, each row of the other has a least-squares problem of its own.
template <class T>
class LineFits {
 public:
  virtual ~LineFits() = default;

  // Sets `step` to what takes that side's rows to their solutions, and returns |e|^2 at x. Unless
  // asked to refresh them, it reuses the rows' last matrices, and the step is then approximate.
  virtual double step(Side side, const FactorPair<T>& x, double ridge, bool refresh,
                      Factor<T>& step) = 0;
};

template <class T>
class Operator;

// Some of an operator's measurements, as an operator of their own, and their values.
template <class T>
struct Subset {
  std::unique_ptr<Operator<T>> A;
  Measurements<T> b;
};

// Whether to keep the k-th measurement, counted in the order of the operator's maker.
using Selection = std::function<bool(Index k)>;

// An operator of your own needs its three sizes and its two products, `forward` and `adjoint`. The
// rest follows from those, and is virtual so that an operator can do it faster.
template <class T>
class Operator {
 public:
  virtual ~Operator() = default;

  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  virtual Index size() const = 0;  // The number of measurements.

  // Sets y = A(P Q'). The rank may be zero, and y has any length on entry.
  virtual void forward(const FactorPair<T>& x, Measurements<T>& y) const = 0;

  // The m x n matrix A*(y). It may borrow y and this operator.
  virtual std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const = 0;

  // A shard holds these rows of P and their measurements. The sizes above, and every sum that it
  // returns, are the whole operator's.
  virtual Height height() const { return rows(); }

  // The mean of |A(X)|^2 / |X|^2 over all directions X: for a mask, the share that is observed.
  // By default it is estimated, once.
  virtual double gain() const;

  // To keep the gain moderate, an operator may act as its maker's divided by 2^exponent().
  virtual int exponent() const { return 0; }

  // Sets e = b - A(P Q') and returns |e|^2.
  virtual double residual(const Measurements<T>& b, const FactorPair<T>& x,
                          Measurements<T>& e) const;

  // The same, and sets `descent` to (A*(e) Q, A*(e)' P): minus half the gradient of |e|^2.
  virtual double residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x,
                                      Measurements<T>& e, FactorPair<T>& descent) const;

  // How |e|^2 changes from x, where the residual is e, to x + t direction.
  virtual Quartic change_along(const Measurements<T>& e, const FactorPair<T>& x,
                               const FactorPair<T>& direction) const;

  // For fitting y with one coefficient per atom u_k v_k', the columns of `atoms`.
  virtual NormalEquations<T> normal_equations(const FactorPair<T>& atoms,
                                              const Measurements<T>& y) const;

  // It borrows this operator.
  virtual std::unique_ptr<Preconditioner<T>> preconditioner() const;

  // For the measurements b, or null if the rows do not come apart. It borrows this operator.
  virtual std::unique_ptr<LineFits<T>> line_fits(const Measurements<T>& /*b*/) const {
    return nullptr;
  }

  // At least one measurement must be kept. The result may borrow this operator.
  virtual Subset<T> subset(const Measurements<T>& b, const Selection& keep) const;

  // This operator in single precision, if it has such a form and that form is faster. Otherwise
  // null.
  virtual std::unique_ptr<Operator<Narrow<T>>> in_single_precision() const { return nullptr; }

 private:
  // Zero until it is known. A copy of the operator estimates its own.
  struct Estimate {
    Estimate() = default;
    Estimate(const Estimate&) noexcept {}
    Estimate& operator=(const Estimate&) noexcept { return value = 0, *this; }
    std::atomic<double> value{0};
  };
  mutable Estimate estimated_gain_;
};

}  // namespace lrcore
