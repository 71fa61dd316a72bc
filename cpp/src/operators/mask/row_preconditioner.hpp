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
#include "operators/mask/line_roots.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

template <class T>
class RowPreconditioner final : public Preconditioner<T> {
 public:
  // It borrows both.
  explicit RowPreconditioner(const TiledPattern& pattern, const LineRoots<Real<T>>* roots = nullptr)
      : pattern_(pattern), roots_(roots) {}

  void update(const FactorPair<T>& x, double ridge, bool thorough) override {
    ridge_ = ridge;
    cheap_ = !thorough && x.rank() > kHighestCheapRank;
    if (cheap_) {
      left_means_ = x.right.eigen().array().abs2().colwise().mean();
      const Height& height = x.left.height();
      right_means_ = total<Means>(height, x.left.eigen().array().abs2().colwise().sum()) /
                     static_cast<Real<T>>(height.all);
      if (!col_weights_.empty()) return;
      row_weights_ = line_weights(Side::left, pattern_.by_row().offsets);
      col_weights_ = total(height, line_weights(Side::right, pattern_.col_offsets()));
    } else {
      factorise(left_, Side::left, pattern_.by_row(), x.right);
      factorise(right_, Side::right, pattern_.by_col(), x.left);
    }
  }

  void solve(const FactorPair<T>& g, FactorPair<T>& out) const override {
    if (cheap_) {
      divide(g.left, row_weights_, left_means_, out.left);
      divide(g.right, col_weights_, right_means_, out.right);
    } else {
      left_.solve(as_real(g.left), as_real(out.left));
      right_.solve(as_real(g.right), as_real(out.right));
    }
  }

 private:
  using Means = Eigen::Array<Real<T>, 1, Eigen::Dynamic>;

  void factorise(RowSystems& systems, Side side, const Adjacency& lines,
                 const Factor<T>& other) const {
    const float* roots = roots_ ? roots_->in_single_precision(side) : nullptr;
    if constexpr (std::is_same_v<T, Narrow<T>>) {
      systems.factorise(lines, as_real(other), is_complex<T>, ridge_, roots);
    } else {
      systems.factorise(lines, as_real(Factor<Narrow<T>>(other)), is_complex<T>, ridge_, roots);
    }
  }

  // Each line's sum of weights, which without any is its count.
  Buffer<double> line_weights(Side side, const Buffer<Index>& offsets) const {
    using Span = Eigen::Map<const Eigen::VectorX<Real<T>>>;
    Buffer<double> sums(offsets.size() - 1);
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const Index count = offsets[i + 1] - offsets[i];
      sums[i] =
          roots_ ? double{Span(roots_->along(side) + offsets[i], count).squaredNorm()} : count;
    }
    return sums;
  }

  void divide(const Factor<T>& g, const Buffer<double>& weights, const Means& means,
              Factor<T>& out) const {
    const auto floor = static_cast<Real<T>>(ridge_ + 1e-30);
    Blocks(g.rows(), 4 * g.cols(), 64).for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) {
        const auto observed = static_cast<Real<T>>(weights[i] > 0 ? weights[i] : 1);
        out.eigen().row(i) = g.eigen().row(i).array() / (observed * means + floor);
      }
    });
  }

  const TiledPattern& pattern_;
  const LineRoots<Real<T>>* roots_;
  double ridge_ = 0;
  bool cheap_ = false;
  RowSystems left_, right_;
  Means left_means_, right_means_;
  Buffer<double> row_weights_, col_weights_;  // Over all shards.
};

}  // namespace lrcore
