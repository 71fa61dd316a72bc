// The Hessian's diagonal blocks on a mask: each row of P has its own least-squares matrix, and so
// does each row of Q.
//
// The cheap form takes each for its mean, Q'Q times the share of the row that is observed, which
// is diagonal for balanced factors. It does well at high ranks, where rows have many observations.
#pragma once

#include <type_traits>

#include "kernels/row_systems.hpp"
#include "kernels/tiled_pattern.hpp"
#include "linalg/across.hpp"
#include "lrcore/operator.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

template <class T>
class RowPreconditioner final : public Preconditioner<T> {
 public:
  explicit RowPreconditioner(const TiledPattern& pattern) : pattern_(pattern) {}

  void update(const FactorPair<T>& x, double ridge, bool thorough) override {
    ridge_ = ridge;
    cheap_ = !thorough && x.rank() > kHighestCheapRank;
    if (cheap_) {
      left_means_ = x.right.eigen().array().abs2().colwise().mean();
      const Height& height = x.left.height();
      right_means_ = total<Means>(height, x.left.eigen().array().abs2().colwise().sum()) /
                     static_cast<Real<T>>(height.all);
      if (!col_offsets_.empty()) return;
      col_offsets_.assign(pattern_.col_offsets().begin(), pattern_.col_offsets().end());
      add_up(height, col_offsets_.data(), col_offsets_.size());
    } else {
      factorise(left_, pattern_.by_row(), x.right);
      factorise(right_, pattern_.by_col(), x.left);
    }
  }

  void solve(const FactorPair<T>& g, FactorPair<T>& out) const override {
    if (cheap_) {
      divide(g.left, pattern_.by_row().offsets, left_means_, out.left);
      divide(g.right, col_offsets_, right_means_, out.right);
    } else {
      left_.solve(as_real(g.left), as_real(out.left));
      right_.solve(as_real(g.right), as_real(out.right));
    }
  }

 private:
  using Means = Eigen::Array<Real<T>, 1, Eigen::Dynamic>;

  void factorise(RowSystems& systems, const Adjacency& lines, const Factor<T>& other) const {
    if constexpr (std::is_same_v<T, Narrow<T>>) {
      systems.factorise(lines, as_real(other), is_complex<T>, ridge_);
    } else {
      systems.factorise(lines, as_real(Factor<Narrow<T>>(other)), is_complex<T>, ridge_);
    }
  }

  template <class Count>
  void divide(const Factor<T>& g, const Buffer<Count>& offsets, const Means& means,
              Factor<T>& out) const {
    const auto floor = static_cast<Real<T>>(ridge_ + 1e-30);
    Blocks(g.rows(), 4 * g.cols()).for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) {
        const auto observed = static_cast<Real<T>>(std::max<Count>(offsets[i + 1] - offsets[i], 1));
        out.eigen().row(i) = g.eigen().row(i).array() / (observed * means + floor);
      }
    });
  }

  const TiledPattern& pattern_;
  double ridge_ = 0;
  bool cheap_ = false;
  RowSystems left_, right_;
  Means left_means_, right_means_;
  Buffer<double> col_offsets_;  // Over all shards.
};

}  // namespace lrcore
