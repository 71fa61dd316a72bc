#pragma once

#include "kernels/adjacency.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

// For each line i of a mask, the matrix G_i = sum_j q_j q_j' + ridge I over the line's
// observed j, factorised. They are kept in float32 and shifted by about 1e-5 of their diagonal:
// good for preconditioning, not for exact least squares.
class RowSystems {
 public:
  // `q` is a Factor seen as real numbers, and `complex` says whether they are pairs. If it is a
  // shard, the sums include its peers' observations. Any `roots` multiply the q_j, and lie as the
  // lines' indices do.
  void factorise(const Adjacency& lines, const ConstView<float>& q, bool complex, double ridge,
                 const float* roots);

  // Row i of `out` becomes G_i^-1 times row i of `sides`.
  template <class T>
  void solve(const ConstView<T>& sides, const View<T>& out) const;

  // The same on this thread, for a block of lines that starts at a multiple of kBlock.
  static constexpr Index kBlock = 32;
  void resize(Index lines, Index rank);
  void form_block(const Adjacency& lines, Index first, Index count, const ConstView<float>& q,
                  bool complex, const float* roots);
  void factorise_block(Index first, Index count, double ridge);
  template <class T>
  void solve_block(Index first, Index count, const ConstView<T>& sides, const View<T>& out) const;

  // Between forming and factorising: includes what the peers formed.
  void add_up(const Height& height);

 private:
  Index lines_ = 0, rank_ = 0;
  Buffer<float> factors_;
};

}  // namespace lrcore
