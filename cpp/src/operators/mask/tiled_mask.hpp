// A mask as the solvers use it, with its values in the order of its tiles. That order never leaves
// the core: the public Mask converts on the way in and on the way out.
#pragma once

#include "kernels/tiled_pattern.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

template <class T>
class TiledMask final : public Operator<T> {
 public:
  TiledMask(std::shared_ptr<const TiledPattern> pattern, const Height& height);

  const TiledPattern& pattern() const { return *pattern_; }
  const std::shared_ptr<const TiledPattern>& shared_pattern() const { return pattern_; }

  // From the order of the positions to that of the tiles, and back.
  Measurements<T> to_tile_order(const Measurements<T>& values) const;
  template <class Value>
  Buffer<Value> to_row_order(const Buffer<Value>& values) const {
    return pattern_->in_row_major_order(values);
  }

  // The pattern of the positions that are kept. Their values, in row order, replace `values`.
  std::shared_ptr<const TiledPattern> select(Measurements<T>& values, const Selection& keep) const;

  Index rows() const override;
  Index cols() const override;
  Index size() const override;
  Height height() const override { return height_; }
  double gain() const override;
  void forward(const FactorPair<T>& x, Measurements<T>& y) const override;
  double residual(const Measurements<T>& b, const FactorPair<T>& x,
                  Measurements<T>& e) const override;
  double residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x, Measurements<T>& e,
                              FactorPair<T>& descent) const override {
    return residual_and_descent(nullptr, b, x, e, descent);
  }
  Quartic change_along(const Measurements<T>& e, const FactorPair<T>& x,
                       const FactorPair<T>& direction) const override {
    return change_along(nullptr, e, x, direction);
  }
  std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const override;
  NormalEquations<T> normal_equations(const FactorPair<T>& atoms,
                                      const Measurements<T>& y) const override {
    return normal_equations(nullptr, atoms, y);
  }
  std::unique_ptr<Preconditioner<T>> preconditioner() const override;
  std::unique_ptr<LineFits<T>> line_fits(const Measurements<T>& b) const override;
  Subset<T> subset(const Measurements<T>& b, const Selection& keep) const override;
  std::unique_ptr<Operator<Narrow<T>>> in_single_precision() const override;

  // The same for diag(roots) times this operator. The roots are in tile order, or null.
  double residual_and_descent(const Real<T>* roots, const Measurements<T>& b,
                              const FactorPair<T>& x, Measurements<T>& e,
                              FactorPair<T>& descent) const;
  Quartic change_along(const Real<T>* roots, const Measurements<T>& e, const FactorPair<T>& x,
                       const FactorPair<T>& direction) const;
  NormalEquations<T> normal_equations(const Real<T>* roots, const FactorPair<T>& atoms,
                                      const Measurements<T>& y) const;

 private:
  std::shared_ptr<const TiledPattern> pattern_;
  Height height_;
  Index size_ = 0, size_before_ = 0;  // In all shards, and in those with earlier rows.
};

// The operator that a solver should run on. The values b are put in its order.
template <class T>
const TiledMask<T>& arranged(const Mask<T>& mask, Measurements<T>& b) {
  b = mask.tiled().to_tile_order(b);
  return mask.tiled();
}

template <class T>
const Operator<T>& arranged(const Operator<T>& A, Measurements<T>& b) {
  const auto* mask = dynamic_cast<const Mask<T>*>(&A);
  return mask ? arranged(*mask, b) : A;
}

}  // namespace lrcore
