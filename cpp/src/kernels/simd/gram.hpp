// Per-row Gram systems: formed one row at a time, then factorised as L D L' a batch at a time.
// A batch stores the lower triangle by rows, one vector per element, with 1/D on the diagonal.
#pragma once

#include "kernels/kernel_table.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

using Batch = Simd<float, kRegisterBytes>;
constexpr Index kBatchRows = Batch::lanes;

// Where row i of the triangle starts.
constexpr Index triangle_row(Index i) { return i * (i + 1) / 2 * kBatchRows; }

// Some of the rows of Q, by number.
struct Gathered {
  const float* q;
  Index width;
  const std::int32_t* indices;
  Index count;
  Index readable;  // How many indices may be read, to prefetch for the rows that follow.
};

// Adds sum_j q_j q_j' to Height rows and one vector of columns of `gram`. The last Corner of
// those rows also get the next vector of columns.
template <int Bytes, int Height, int Corner = 0>
void add_gram_panel(Gathered rows, Index top, Index left, float* gram) {
  using Ops = Simd<float, Bytes>;
  constexpr Index kAhead = 12;
  typename Ops::Vector sums[Height + Corner] = {};
  for (Index j = 0; j < rows.count; ++j) {
    if (j + kAhead < rows.readable) {
      __builtin_prefetch(rows.q + rows.indices[j + kAhead] * rows.width + top);
    }
    const float* q = rows.q + rows.indices[j] * rows.width;
    const auto across = Ops::load(q + left);
    LRCORE_UNROLL for (int i = 0; i < Height; ++i) sums[i] += q[top + i] * across;
    LRCORE_UNROLL for (int i = Height - Corner; i < Height; ++i) {
      sums[i + Corner] += q[top + i] * Ops::load(q + left + Ops::lanes);
    }
  }
  LRCORE_UNROLL for (int i = Height - Corner; i < Height; ++i) {
    Ops::add_to(gram + (top + i) * rows.width + left + Ops::lanes, sums[i + Corner]);
  }
  LRCORE_UNROLL for (int i = 0; i < Height; ++i) {
    Ops::add_to(gram + (top + i) * rows.width + left, sums[i]);
  }
}

// Covers the lower triangle with panels, which may reach into the zero padding.
template <int Bytes>
void add_gram(Gathered rows, Index rank, float* gram) {
  for (Index left = 0; left < rank; left += Simd<float, Bytes>::lanes) {
    constexpr int kLanes = Simd<float, Bytes>::lanes;
    if (rank - left > kLanes && rank - left <= kLanes + 2) {  // Too little for a pass of its own.
      return add_gram_panel<Bytes, kLanes + 2, 2>(rows, left, left, gram);
    }
    for (Index top = left; top < rank; top += 12) {
      const Index height = rank - top;
      if (height > 10) {
        add_gram_panel<Bytes, 12>(rows, top, left, gram);
      } else if (height > 8) {
        add_gram_panel<Bytes, 10>(rows, top, left, gram);
      } else if (height > 4) {
        add_gram_panel<Bytes, 8>(rows, top, left, gram);
      } else {
        add_gram_panel<Bytes, 4>(rows, top, left, gram);
      }
    }
  }
}

// Copies of the rows, each times its root. `order` has room for their numbers.
Gathered scaled(Gathered rows, const float* roots, float* copies, std::int32_t* order) {
  constexpr Index kAhead = 12;
  for (Index j = 0; j < rows.count; ++j) {
    if (j + kAhead < rows.readable)
      __builtin_prefetch(rows.q + rows.indices[j + kAhead] * rows.width);
    const float *from = rows.q + rows.indices[j] * rows.width, root = roots[j];
    float* to = copies + j * rows.width;
    Index c = 0;
    for (; c + kBatchRows <= rows.width; c += kBatchRows)
      Batch::store(to + c, root * Batch::load(from + c));
    for (; c < rows.width; c += 4)
      Simd<float, 16>::store(to + c, root * Simd<float, 16>::load(from + c));
    order[j] = static_cast<std::int32_t>(j);
  }
  return {copies, rows.width, order, rows.count, 0};
}

// There is scratch after `gram`.
void form_gram(GramBatch batch, Index row, const float* q, Index width, float* gram) {
  __builtin_memset(gram, 0, width * width * sizeof(float));
  const Index end = batch.offsets[row + 1];
  for (Index first = batch.offsets[row]; first < end; first += kGramChunk) {
    Gathered rows{q, width, batch.indices + first,
                  end - first < kGramChunk ? end - first : kGramChunk,
                  batch.offsets[batch.rows] - first};
    std::int32_t order[kGramChunk];
    if (batch.roots) rows = scaled(rows, batch.roots + first, gram + width * width, order);
    if (width >= kBatchRows) {
      add_gram<kRegisterBytes>(rows, batch.rank, gram);
    } else if (width == 8) {
      add_gram<(kRegisterBytes < 32 ? kRegisterBytes : 32)>(rows, batch.rank, gram);
    } else {
      add_gram<16>(rows, batch.rank, gram);
    }
  }
}

// `scaled` is scratch for one row of L D.
void factorise_batch(Index rank, float ridge, float* factors, float* scaled) {
  // A row with fewer observations than the rank is singular but for the ridge, which vanishes.
  // This shift of the diagonal outweighs float32 rounding, so every pivot stays positive.
  const float shift = 1e-6f * static_cast<float>(rank + 4);
  constexpr float kLeastPivot = 1e-30f;

  for (Index i = 0; i < rank; ++i) {
    float* row = factors + triangle_row(i);
    const auto diagonal = Batch::load(row + i * kBatchRows) + ridge;
    const auto least = shift * diagonal + kLeastPivot;
    auto pivot = diagonal + least;
    for (Index j = 0; j < i; ++j) {
      const float* above = factors + triangle_row(j);
      auto entry = Batch::load(row + j * kBatchRows);
      for (Index k = 0; k < j * kBatchRows; k += kBatchRows) {
        entry -= Batch::load(scaled + k) * Batch::load(above + k);
      }
      const auto multiplier = entry * Batch::load(above + j * kBatchRows);
      Batch::store(scaled + j * kBatchRows, entry);
      Batch::store(row + j * kBatchRows, multiplier);
      pivot -= entry * multiplier;
    }
    Batch::store(row + i * kBatchRows, 1.0f / (pivot > least ? pivot : least));
  }
}

void form_batch(GramBatch batch, const float* q, Index width, float* factors, float* scratch) {
  for (Index lane = 0; lane < kBatchRows; ++lane) {
    // Spare lanes repeat the last row's system.
    if (lane < batch.rows) form_gram(batch, lane, q, width, scratch);
    for (Index i = 0; i < batch.rank; ++i) {
      float* row = factors + triangle_row(i) + lane;
      for (Index j = 0; j <= i; ++j) row[j * kBatchRows] = scratch[i * width + j];
      if (batch.complex) {
        // Multiplying by i swaps the two parts of each number and negates one.
        for (Index j = 0; j <= i; ++j) {
          const Index a = i ^ 1, b = j ^ 1;
          const float swapped = a >= b ? scratch[a * width + b] : scratch[b * width + a];
          row[j * kBatchRows] += (i + j) % 2 ? -swapped : swapped;
        }
      }
    }
  }
}

void solve_batch(Index rank, const float* factors, float* sides) {
  for (Index i = 1; i < rank; ++i) {  // L
    const float* row = factors + triangle_row(i);
    auto x = Batch::load(sides + i * kBatchRows);
    for (Index k = 0; k < i * kBatchRows; k += kBatchRows) {
      x -= Batch::load(row + k) * Batch::load(sides + k);
    }
    Batch::store(sides + i * kBatchRows, x);
  }
  for (Index i = 0; i < rank; ++i) {  // D
    float* side = sides + i * kBatchRows;
    Batch::store(side, Batch::load(side) * Batch::load(factors + triangle_row(i) + i * kBatchRows));
  }
  for (Index i = rank - 1; i > 0; --i) {  // L'
    const float* row = factors + triangle_row(i);
    const auto x = Batch::load(sides + i * kBatchRows);
    for (Index k = 0; k < i * kBatchRows; k += kBatchRows) {
      Batch::add_to(sides + k, -(Batch::load(row + k) * x));
    }
  }
}

}  // namespace
}  // namespace lrcore::kernels
