#include "kernels/row_systems.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

constexpr Index kBlockRows = 128;  // A multiple of every batch size.

Index triangle_size(Index rank) { return rank * (rank + 1) / 2; }

}  // namespace

void RowSystems::factorise(const Adjacency& lines, const ConstView<float>& q, bool complex,
                           double ridge) {
  const kernels::GramKernels gram = kernels::active_kernels().gram;
  const Index rank = q.cols(), triangle = triangle_size(rank);

  const std::size_t size = (lines.lines() + gram.lanes) * triangle;
  if (size != factors_.size()) {
    factors_ = Buffer<float>();  // Never hold the old and the new together.
    factors_.resize(size);
  }

  const Index mean_count = lines.offsets.back() / lines.lines();
  Blocks(lines.lines(), (mean_count + rank) * (triangle / 4 + 4), kBlockRows)
      .for_each([&](Index first, Index count) {
        Buffer<float> scratch(q.stride() * (q.stride() + gram.lanes));
        for (Index line = first; line < first + count; line += gram.lanes) {
          poll_interrupt();
          const kernels::GramBatch batch{&lines.offsets[line], lines.indices.data(),
                                         std::min(gram.lanes, first + count - line), rank, complex};
          gram.factorise(batch, q.row(0), q.stride(), static_cast<float>(ridge),
                         &factors_[line * triangle], scratch.data());
        }
      });
}

template <class T>
void RowSystems::solve(const ConstView<T>& sides, const View<T>& out) const {
  const kernels::GramKernels gram = kernels::active_kernels().gram;
  const Index rank = sides.cols(), triangle = triangle_size(rank);

  Blocks(sides.rows(), triangle + 4 * rank).for_each([&](Index first, Index count) {
    Buffer<float> batch(rank * gram.lanes, 0.0f);
    for (Index line = first; line < first + count; line += gram.lanes) {
      const Index rows = std::min(gram.lanes, first + count - line);
      if (rows < gram.lanes) std::fill(batch.begin(), batch.end(), 0.0f);
      for (Index i = 0; i < rows; ++i) {
        const T* side = sides.row(line + i);
        for (Index k = 0; k < rank; ++k) batch[k * gram.lanes + i] = static_cast<float>(side[k]);
      }
      gram.solve(rank, &factors_[line * triangle], batch.data());
      for (Index i = 0; i < rows; ++i) {
        T* solution = out.row(line + i);
        for (Index k = 0; k < rank; ++k) solution[k] = batch[k * gram.lanes + i];
      }
    }
  });
}

template void RowSystems::solve(const ConstView<float>&, const View<float>&) const;
template void RowSystems::solve(const ConstView<double>&, const View<double>&) const;

}  // namespace lrcore
