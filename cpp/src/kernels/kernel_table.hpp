// The inner loops, as tables of functions: one table per instruction set.
//
// The files under simd/ are compiled with wider instructions than the processor may have. If they
// shared an inline function with other code, the linker could keep the wide copy for everyone. So
// this header holds plain data only, and they include no Eigen and no library code that emits any.
#pragma once

#include <cstdint>

#include "kernels/levels.hpp"
#include "lrcore/index.hpp"
#include "lrcore/scalar.hpp"

namespace lrcore::kernels {

// An observed position, counted from its tile's corner.
struct Entry {
  std::uint16_t row, col;
};

// So many entries may be read past a tile's end, to prefetch without a test.
static constexpr Index kReadAhead = 32;

// Entries sorted by row, and the length of the factor rows that they select.
struct Tile {
  const Entry* entries;
  Index size;
  Index width;
};

// With few entries per row, nearly every row that they select is a cache miss.
static constexpr bool is_sparse(Tile tile) {
  return tile.size > 0 && tile.size < 2 * Index{tile.entries[tile.size - 1].row};
}

// The rows of P and of Q at a tile's corner.
template <class T>
struct Corner {
  T* left;
  T* right;
};

// A residual's weight W is min(1, threshold / |E|) by Huber's loss, and 1 / (1 + |E / threshold|^2)
// by Cauchy's.
enum class Loss { huber, cauchy };
// In thresholds: a larger residual is cut to this before it is squared.
static constexpr float kFarResidual = 1 << 20;

// One pass of a robust fit, with C = W E.
template <class T>
struct Clipping {
  Loss loss;
  T threshold;
  Corner<const T> leverage;  // A number per row, u, and one per column, v.
  Corner<T> descent;         // += (C Q, C' P)
  Corner<T> curvature;       // += (W v, W' u)
};

// Arrays of values start at the tile's first entry. Below, S is the sparse matrix of `values`.
// `roots` is null, or holds the root of each entry's weight. It then multiplies every entry of a
// product that is sampled, and again each entry of E in a descent.
template <class T>
struct TileKernels {
  // out = (P Q') on the tile.
  void (*sample)(Tile tile, Corner<const T> x, T* out);
  // e = b - (P Q') on the tile. Returns |e|^2.
  double (*residual)(Tile tile, const T* b, Corner<const T> x, T* e);
  // The same, and descent += (E Q, E' P).
  double (*residual_and_descent)(Tile tile, const Real<T>* roots, const T* b, Corner<const T> x,
                                 T* e, Corner<T> descent);
  // With a = (dP Q' + P dQ') and c = (dP dQ') on the tile, sums += (e.a, a.a, e.c, a.c, c.c).
  void (*line_sums)(Tile tile, const Real<T>* roots, const T* e, Corner<const T> x,
                    Corner<const T> direction, double* sums);
  // left += S right.
  void (*add_product)(Tile tile, const T* values, const T* right, T* left);
  // right += S' left.
  void (*add_adjoint_product)(Tile tile, const T* values, const T* left, T* right);
  // Row k of `out` becomes the elementwise product of entry k's row of P and conjugate row of Q.
  void (*row_products)(Tile tile, Corner<const T> x, T* out);
  // Returns |C|^2, for E = b - (P Q') on the tile. For real values only.
  double (*clipped_sweep)(Tile tile, const T* b, Corner<const T> x, Clipping<T> clipping);
};

template <class T, class Loops>
constexpr TileKernels<T> table_of{
    Loops::sample,       Loops::residual,     Loops::residual_and_descent,
    Loops::line_sums,    Loops::add_product,  Loops::add_adjoint_product,
    Loops::row_products, Loops::clipped_sweep};

// At most GramKernels::lanes consecutive rows of a mask. Row i has the system
// sum_j q_j q_j' + ridge I, over j in indices[offsets[i] .. offsets[i + 1]).
struct GramBatch {
  const Index* offsets;
  const std::int32_t* indices;
  Index rows;
  Index rank;
  // The rows of Q are complex, and `rank` counts real and imaginary parts. An observation then adds
  // two real terms: one of q and one of i q.
  bool complex;
  const float* roots;  // Null, or what multiplies each q_j. They lie as the indices do.
};

// Each panel of a system rereads the gathered rows, so they are taken a cacheful at a time.
static constexpr Index kGramChunk = 128;

// Each vector lane holds one row's system, so that small factorisations use whole registers.
// A batch's factors take lanes * rank (rank + 1) / 2 floats. Both they and `scratch` are aligned.
struct GramKernels {
  Index lanes;
  // `q` has rows of `width` floats. `scratch` holds width such rows, and kGramChunk more for roots.
  void (*form)(GramBatch batch, const float* q, Index width, float* factors, float* scratch);
  // Adds the ridge, and factorises in place. `scratch` holds rank * lanes floats.
  void (*factorise)(Index rank, float ridge, float* factors, float* scratch);
  // Solves in place. Element k of row i's right side is sides[k * lanes + i].
  void (*solve)(Index rank, const float* factors, float* sides);
};

// Some rows of a symmetric matrix's lower triangle.
struct TriangleRows {
  double* entries;
  Index stride, first, end;
};

// Consecutive rows of a mask, or consecutive columns.
template <class T>
struct Lines {
  const Index* offsets;
  const std::int32_t* indices;
  const T* values;
  Index count;
  const Real<T>* roots;  // As for a tile.
};

// With E = values - own other' on the lines, sets descent = E other and returns |E|^2.
template <class T>
using LineDescent = double (*)(Lines<T> lines, const T* own, const T* other, Index width,
                               T* descent);

// c = weight a b, or c += that. Entry (i, k) of a is a[i * a_down + k * a_along]. Each row of b can
// be read as far as a Factor of its columns would be padded.
template <class T>
struct SkinnyProduct {
  const T *a, *b;
  T* c;
  Index a_down, a_along, b_stride, c_stride;
  Index rows, depth, cols;
  T weight;
  bool accumulate;
};

// Where entry (i, j), i >= j, stands in a lower triangle that is packed by columns.
static constexpr Index packed_index(Index side, Index i, Index j) {
  return j * side - j * (j + 1) / 2 + i;
}

struct WeightedRows {
  const double* table;
  Index stride;
  const std::int32_t* indices;
  const double* weights;
  Index count;
};

struct MomentKernels {
  Index lanes;
  // out += sum_k weights[k] (row indices[k] of the table), over `width` columns rounded up to 8.
  void (*add_weighted_rows)(WeightedRows rows, Index width, double* out);
  // Takes [[., h'], [h, P]] to [[., .], [P^-1 h, -P^-1]] for a positive definite P. Element k of
  // the i-th packed triangle is packed[k * lanes + i]. `scratch` holds side * lanes numbers.
  void (*sweep)(Index side, double* packed, double* scratch);
};

// One line's observations, and the table whose rows t_j they select. `readable` indices exist from
// the line's first on, for prefetching. The row before the table's first holds zeros.
struct Regression {
  const std::int32_t* indices;
  const float* values;
  Index count, readable;
  const float* table;
  Index width;
  const float* weights;  // Of the terms in every sum below, or null.
};

// Below, e_j = values[j] t_j[1] - t_j . x: a table's second column holds the root of a weight.
// Vectors have the table's width. Each function returns the sum of the squared coefficients.
struct RegressionKernels {
  // descent = sum e_j t_j, and squares = sum t_j^2 elementwise.
  float (*descend)(Regression line, const float* x, float* descent, float* squares);
  // image = sum (t_j . p) t_j
  float (*multiply)(Regression line, const float* p, float* image);
  // The same with no image.
  float (*curvature)(Regression line, const float* p);
  // out = sum e_j (row j of `probe`, which has kProbeWidth columns)
  float (*project)(Regression line, const float* x, const float* probe, float* out);
  // out = the sum of every stride-th t_j. It returns nothing.
  void (*add_rows)(Regression line, Index stride, float* out);
};
static constexpr Index kProbeWidth = 16;

template <class T>
struct RealKernels {
  TileKernels<T> (*tiles)(Index rank);
  LineDescent<T> (*line_descent)(Index rank);
  void (*skinny_product)(SkinnyProduct<T> product);
};

struct KernelTable {
  RealKernels<float> float32;
  RealKernels<double> float64;
  GramKernels gram;
  MomentKernels moments;
  RegressionKernels (*regression)(Index cols);
  // A -= v w' + w v', and then p += A u, as far as these rows and their mirror images go.
  void (*symmetric_sweep)(TriangleRows a, const double* v, const double* w, const double* u,
                          double* p);
};

LRCORE_DECLARE_KERNELS(KernelTable, general)

}  // namespace lrcore::kernels
