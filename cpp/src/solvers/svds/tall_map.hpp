// The matrix B that svds decomposes: the caller's A, centred and scaled as asked, or the adjoint of
// that if A is wide. B's columns are then the shorter side.
#pragma once

#include <memory>
#include <optional>

#include "lrcore/svds.hpp"
#include "solvers/svds/moments.hpp"

namespace lrcore {

struct FormedGram {
  Matrix<double> matrix;
  double precision;  // That of its sums.
};

template <class T>
class TallMap : public LinearMap<T> {
 public:
  Index rows() const final { return height_.all; }
  Index cols() const final { return cols_; }
  Height height() const final { return height_; }
  bool is_adjoint() const { return is_adjoint_; }
  bool variables_are_columns() const { return options_.transposed == is_adjoint_; }
  const Moments<T>& moments() const { return moments_; }  // Those of A, if they were needed.

  // z += B'B x, for real T. An overflow leaves z not finite.
  virtual void add_gram_product(const Factor<T>& x, Factor<T>& z) const = 0;
  // Of that product with one vector, in dense multiply-adds.
  virtual double work() const = 0;
  // How many vectors to multiply at once, in a search for so many triplets.
  virtual Index block(Index count) const = 0;
  // The norm of what centring takes out of a product only after it has been rounded.
  virtual double cancelled_norm() const { return 0; }
  // B'B, if forming it is worth while. Each call gives a more precise one, until there is none.
  virtual std::optional<FormedGram> next_gram() { return {}; }

 protected:
  // A shard is never turned.
  TallMap(const LinearMap<T>& A, const ComponentOptions& options)
      : options_(options),
        is_adjoint_(A.rows() < A.cols() && !A.height().peers),
        height_(is_adjoint_ ? Height(A.cols()) : A.height()),
        cols_(is_adjoint_ ? A.rows() : A.cols()) {}

  Index variables() const { return variables_are_columns() ? cols() : rows(); }
  Index observations() const { return variables_are_columns() ? rows() : cols(); }
  bool needs_moments() const { return options_.center || options_.scale || options_.moments; }

  const ComponentOptions options_;
  Moments<T> moments_;

 private:
  bool is_adjoint_;
  Height height_;
  Index cols_;
};

// Each borrows A. A dense matrix is centred a tile at a time; any other, after each product.
template <class T>
std::unique_ptr<TallMap<T>> tiled_tall_map(const DenseMap<T>& A, Index count,
                                           const ComponentOptions& options);
template <class T>
std::unique_ptr<TallMap<T>> adjusted_tall_map(const LinearMap<T>& A,
                                              const ComponentOptions& options);

}  // namespace lrcore
