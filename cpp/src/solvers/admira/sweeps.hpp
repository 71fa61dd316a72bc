// Ways to improve a fit at its full rank without a line search. They rely on a well-spread mask, so
// they are used only for as long as they prove fast.
#pragma once

#include "solvers/admira/tuning.hpp"
#include "solvers/engine/problem.hpp"

namespace lrcore {

template <class T>
bool is_well_determined(const Operator<T>& A, Index rank) {
  return tuning::kWellDetermined * unknowns(A, rank) <= A.size();
}

template <class T>
class Sweeps {
 public:
  virtual ~Sweeps() = default;

  // Returns whether the residual fell fast.
  virtual bool sweep(bool expects_noise) = 0;
  // How far the move that is planned next will change the fitted values, squared.
  virtual double next_move() const = 0;
  // The factors after the plain form of that move, which costs nothing more.
  virtual FactorPair<T> last_factors() const = 0;
  virtual double ridge_share() const = 0;

  virtual const FactorPair<T>& factors() const = 0;
  virtual double squared_residual() const = 0;
};

}  // namespace lrcore
