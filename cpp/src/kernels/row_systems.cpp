#include "kernels/row_systems.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"
#include "kernels/line_blocks.hpp"
#include "lrcore/peers.hpp"

namespace lrcore {
namespace {

Index triangle_size(Index rank) { return rank * (rank + 1) / 2; }

}  // namespace

void RowSystems::factorise(const Adjacency& lines, const ConstView<float>& q, bool complex,
                           double ridge, const float* roots) {
  resize(lines.lines(), q.cols());
  const LineBlocks blocks(lines, triangle_size(q.cols()) / 4 + 4, kBlock);
  const bool is_shard = q.height().peers;
  blocks.for_each([&](Index first, Index count) {
    form_block(lines, first, count, q, complex, roots);
    if (!is_shard) factorise_block(first, count, ridge);
  });
  if (!is_shard) return;
  add_up(q.height());
  blocks.for_each([&](Index first, Index count) { factorise_block(first, count, ridge); });
}

void RowSystems::add_up(const Height& height) {
  const Index lanes = kernels::active_kernels().gram.lanes, batch = lanes * triangle_size(rank_);
  height.peers->add_up(View<float>(factors_.data(), (lines_ + lanes - 1) / lanes, batch, batch));
}

template <class T>
void RowSystems::solve(const ConstView<T>& sides, const View<T>& out) const {
  Blocks(sides.rows(), triangle_size(sides.cols()) + 4 * sides.cols(), 16 * kBlock)
      .for_each([&](Index first, Index count) { solve_block(first, count, sides, out); });
}

void RowSystems::resize(Index lines, Index rank) {
  lines_ = lines;
  rank_ = rank;
  const std::size_t size = (lines + kBlock) * triangle_size(rank);
  if (size == factors_.size()) return;
  factors_ = Buffer<float>();  // Never hold the old and the new together.
  factors_.resize(size);
}

void RowSystems::form_block(const Adjacency& lines, Index first, Index count,
                            const ConstView<float>& q, bool complex, const float* roots) {
  const kernels::GramKernels gram = kernels::active_kernels().gram;
  Buffer<float> scratch(q.stride() * (q.stride() + (roots ? kernels::kGramChunk : 0)));
  for (Index line = first; line < first + count; line += gram.lanes) {
    if (q.cols() > 32) poll_interrupt();
    const kernels::GramBatch batch{&lines.offsets[line],
                                   lines.indices.data(),
                                   std::min(gram.lanes, first + count - line),
                                   q.cols(),
                                   complex,
                                   roots};
    gram.form(batch, q.row(0), q.stride(), &factors_[line * triangle_size(rank_)], scratch.data());
  }
}

void RowSystems::factorise_block(Index first, Index count, double ridge) {
  const kernels::GramKernels gram = kernels::active_kernels().gram;
  Buffer<float> scratch(rank_ * gram.lanes);
  for (Index line = first; line < first + count; line += gram.lanes) {
    if (rank_ > 32) poll_interrupt();
    gram.factorise(rank_, static_cast<float>(ridge), &factors_[line * triangle_size(rank_)],
                   scratch.data());
  }
}

template <class T>
void RowSystems::solve_block(Index first, Index count, const ConstView<T>& sides,
                             const View<T>& out) const {
  const kernels::GramKernels gram = kernels::active_kernels().gram;
  const Index rank = sides.cols();
  Buffer<float> batch(rank * gram.lanes);
  for (Index line = first; line < first + count; line += gram.lanes) {
    const Index rows = std::min(gram.lanes, first + count - line);
    if (rows < gram.lanes) std::fill(batch.begin(), batch.end(), 0.0f);
    for (Index i = 0; i < rows; ++i) {
      const T* side = sides.row(line + i);
      for (Index k = 0; k < rank; ++k) batch[k * gram.lanes + i] = static_cast<float>(side[k]);
    }
    gram.solve(rank, &factors_[line * triangle_size(rank)], batch.data());
    for (Index i = 0; i < rows; ++i) {
      T* solution = out.row(line + i);
      for (Index k = 0; k < rank; ++k) solution[k] = batch[k * gram.lanes + i];
    }
  }
}

#define LRCORE_INSTANTIATE(T)                                                 \
  template void RowSystems::solve(const ConstView<T>&, const View<T>&) const; \
  template void RowSystems::solve_block(Index, Index, const ConstView<T>&, const View<T>&) const;
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
