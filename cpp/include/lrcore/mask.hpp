// The operator that reads a set of entries.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "lrcore/compressed_rows.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// What a mask says about each row and column, whatever the values.
struct Coverage {
  std::vector<Index> row_counts, col_counts;
  // Observations link rows and columns into pieces. Each row and column is labelled with one of
  // its piece's columns, or with -1 if it has no observation.
  std::vector<std::int32_t> row_pieces, col_pieces;
};

class TiledPattern;
template <class T>
class TiledMask;

// Its values are always in the order of its positions. Copies share one layout, and are cheap.
template <class T>
class Mask final : public Operator<T> {
 public:
  // Copies the positions, and lays them out for thread_count() threads and for factors of about
  // `rank` columns. Throws std::invalid_argument if they are out of range or out of order.
  Mask(const CompressedRows& positions, Index rank);
  // A shard, whose positions count from its own first row. Its peers must make theirs too.
  Mask(const CompressedRows& positions, Index rank, const Height& height);
  Mask(std::shared_ptr<const TiledPattern> pattern, const Height& height);

  // A copy of so many values as there are positions here.
  Measurements<T> arrange(const T* values) const;

  Coverage coverage() const;  // Of the rows that are here.

  // The layout. Both types are private to the core.
  const TiledPattern& pattern() const;
  const TiledMask<T>& tiled() const { return *tiled_; }

  Index rows() const override;
  Index cols() const override;
  Index size() const override;
  Height height() const override;
  double gain() const override;
  void forward(const FactorPair<T>& x, Measurements<T>& y) const override;
  double residual(const Measurements<T>& b, const FactorPair<T>& x,
                  Measurements<T>& e) const override;
  double residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x, Measurements<T>& e,
                              FactorPair<T>& descent) const override;
  Quartic change_along(const Measurements<T>& e, const FactorPair<T>& x,
                       const FactorPair<T>& direction) const override;
  std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const override;
  NormalEquations<T> normal_equations(const FactorPair<T>& atoms,
                                      const Measurements<T>& y) const override;
  std::unique_ptr<Preconditioner<T>> preconditioner() const override;
  std::unique_ptr<LineFits<T>> line_fits(const Measurements<T>& b) const override;
  Subset<T> subset(const Measurements<T>& b, const Selection& keep) const override;
  std::unique_ptr<Operator<Narrow<T>>> in_single_precision() const override;

 private:
  std::shared_ptr<const TiledMask<T>> tiled_;
};

}  // namespace lrcore
