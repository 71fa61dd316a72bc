// Each lane of a vector holds one row's system, padded with the identity to the largest size.
#include "kernels/gap_kernels.hpp"
#include "kernels/simd/vector.hpp"

namespace lrcore::kernels {
namespace {

using Floats = Simd<float, kRegisterBytes>;
using Vector = Floats::Vector;
constexpr Index kLanes = Floats::lanes;

// Of a lower triangle that is packed by rows.
LRCORE_INLINE inline float* row_of(float* triangle, Index i) {
  return triangle + i * (i + 1) / 2 * kLanes;
}
LRCORE_INLINE inline Vector at(const float* row, Index j) { return Floats::load(row + j * kLanes); }
LRCORE_INLINE inline void set(float* row, Index j, Vector v) { Floats::store(row + j * kLanes, v); }

// Of `count` vectors.
LRCORE_INLINE inline Vector dot(const float* a, const float* b, Index count) {
  Vector sums[4] = {};
  Index k = 0;
  for (; k + 4 <= count; k += 4) {
    LRCORE_UNROLL for (int u = 0; u < 4; ++u) sums[u] += at(a, k + u) * at(b, k + u);
  }
  for (; k < count; ++k) sums[0] += at(a, k) * at(b, k);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

void load(const FreeRow& row, const float* precision, Index stride, Index size, float* system,
          float* h) {
  for (Index a = 0; a < size; ++a) {
    float* to = row_of(system, a);
    if (a >= row.count) {
      for (Index b = 0; b < a; ++b) to[b * kLanes] = 0;
      to[a * kLanes] = 1, h[a * kLanes] = 0;
      continue;
    }
    const Index j = row.cells[a];
    const float* from = precision + j * stride;
    for (Index b = 0; b <= a; ++b) to[b * kLanes] = from[row.cells[b]];
    h[a * kLanes] =
        row.pulls ? -row.pulls[j] : -Floats::sum(dot(from, row.values, stride / kLanes));
    if (!row.trusts) continue;
    to[a * kLanes] += row.trusts[a];
    h[a * kLanes] += row.trusts[a] * (row.targets[a] - row.mean[j]);
  }
}

// A = L L', with the reciprocals of L's diagonal in its place; and h becomes L^-1 h.
void factorise(float* L, float* h, Index size) {
  for (Index i = 0; i < size; ++i) {
    float* own = row_of(L, i);
    for (Index j = 0; j < i; ++j) {
      const float* earlier = row_of(L, j);
      set(own, j, (at(own, j) - dot(own, earlier, j)) * at(earlier, j));
    }
    // A pivot that rounding has taken below this would give nonsense.
    const Vector least = 1e-6f * at(own, i), left = at(own, i) - dot(own, own, i);
    Vector root = left > least ? left : least;
    for (Index lane = 0; lane < kLanes; ++lane) root[lane] = __builtin_sqrtf(root[lane]);
    set(own, i, 1.0f / root);
    set(h, i, (at(h, i) - dot(own, h, i)) * at(own, i));
  }
}

// h becomes L'^-1 h.
void substitute_back(float* L, float* h, Index size) {
  for (Index i = size; i-- > 0;) {
    const float* own = row_of(L, i);
    const Vector x = at(h, i) * at(own, i);
    set(h, i, x);
    for (Index j = 0; j < i; ++j) set(h, j, at(h, j) - x * at(own, j));
  }
}

// Sets `out` to the first `count` entries of the sum, over rows k from `first` to below `end`, of
// weight(k) times row k of the triangle. Four rows at a time save loads and stores.
template <class Weight>
LRCORE_INLINE inline void combine_rows(float* triangle, Index first, Index end, Index count,
                                       const Weight& weight, float* out) {
  for (Index j = 0; j < count; ++j) set(out, j, Vector{});
  Index k = first;
  const auto add_row = [&](Index row, Index from) {
    const Vector w = weight(row);
    for (Index j = from; j < count && j <= row; ++j)
      set(out, j, at(out, j) + w * at(row_of(triangle, row), j));
  };
  for (; k + 4 <= end; k += 4) {
    const Vector w[] = {weight(k), weight(k + 1), weight(k + 2), weight(k + 3)};
    const float *a = row_of(triangle, k), *b = row_of(triangle, k + 1),
                *c = row_of(triangle, k + 2), *d = row_of(triangle, k + 3);
    const Index common = count < k + 1 ? count : k + 1;
    for (Index j = 0; j < common; ++j)
      set(out, j,
          at(out, j) + w[0] * at(a, j) + w[1] * at(b, j) + w[2] * at(c, j) + w[3] * at(d, j));
    for (Index row = k + 1; row < k + 4 && common < count; ++row) add_row(row, common);
  }
  for (; k < end; ++k) add_row(k, 0);
}

// L becomes M = L^-1, and then M'M = A^-1.
void invert(float* L, float* line, Index size) {
  for (Index i = 0; i < size; ++i) {
    float* own = row_of(L, i);
    combine_rows(L, 0, i, i, [&](Index k) { return at(own, k); }, line);
    for (Index j = 0; j < i; ++j) set(own, j, -at(own, i) * at(line, j));
  }
  for (Index i = 0; i < size; ++i) {
    combine_rows(L, i, size, i + 1, [&](Index k) { return at(row_of(L, k), i); }, line);
    for (Index j = 0; j <= i; ++j) set(row_of(L, i), j, at(line, j));
  }
}

void condition(FreeRow* rows, Index lanes, const float* precision, Index stride, float* sum,
               float* scratch) {
  const Index size = rows[lanes - 1].count;
  float *h = scratch, *line = h + size * kLanes, *L = line + size * kLanes;
  for (Index lane = 0; lane < kLanes; ++lane)
    load(lane < lanes ? rows[lane] : FreeRow{}, precision, stride, size, L + lane, h + lane);
  factorise(L, h, size);

  const Vector explained = dot(h, h, size);
  for (Index lane = 0; lane < lanes; ++lane) {
    FreeRow& row = rows[lane];
    row.evidence = explained[lane];
    double product = 1;
    for (Index a = 0; row.pulls && a < row.count; ++a) {
      product *= row_of(L, a)[a * kLanes + lane];
      if (a % 32 == 31 || a + 1 == row.count)
        row.evidence += 2 * __builtin_log(product), product = 1;
    }
    for (Index a = 0; row.noise && a < row.count; ++a) h[a * kLanes + lane] += row.noise[a];
  }
  substitute_back(L, h, size);

  if (rows[0].variances) invert(L, line, size);
  for (Index lane = 0; lane < lanes; ++lane) {
    const FreeRow& row = rows[lane];
    for (Index a = 0; a < row.count; ++a) {
      const Index j = row.cells[a];
      const float* covariances = row_of(L, a) + lane;
      row.values[j] = h[a * kLanes + lane];
      if (row.variances) row.variances[j] = covariances[a * kLanes];
      for (Index b = 0; sum && b <= a; ++b)
        sum[j * stride + row.cells[b]] += row.weight * covariances[b * kLanes];
    }
  }
}

}  // namespace

const GapKernels LRCORE_LEVEL::gaps{kLanes, condition};

}  // namespace lrcore::kernels
