// Compiled once per instruction set.
#include "kernels/simd/vector.hpp"
#include "kernels/syrk_table.hpp"

namespace lrcore::kernels {
namespace {

// The tile is packed in panels of three vectors' width. A block of the result, four rows by one
// panel, then takes twelve registers.
template <class T, class Work>
class Syrk {
  using Ops = Simd<Work, kRegisterBytes>;
  using Vector = typename Ops::Vector;
  static constexpr int kLanes = Ops::lanes, kVectors = 3, kPanel = kVectors * kLanes;
  static constexpr int kHeight = kPanel % 4 == 0 ? 4 : 3;
  static_assert(kSyrkColumns % kPanel == 0 && kPanel % kHeight == 0);
  using Given = Simd<T, kLanes * sizeof(T)>;
  using Doubles = Simd<double, kLanes * sizeof(double)>;

  LRCORE_INLINE static Vector widened(const T* from) {
    return __builtin_convertvector(Given::load(from), Vector);
  }
  LRCORE_INLINE static void add_to(double* to, Vector v) {
    typename Doubles::Vector sum;
    __builtin_memcpy(&sum, to, sizeof sum);
    sum += __builtin_convertvector(v, typename Doubles::Vector);
    __builtin_memcpy(to, &sum, sizeof sum);
  }

  static void pack(const SyrkTile<T, Work>& t) {
    const Index whole = t.along == 1 ? t.cols / kPanel * kPanel : 0;
    for (Index i = 0; i < t.rows; ++i) {
      for (Index j = 0; j < whole; j += kPanel) {
        LRCORE_UNROLL for (int c = 0; c < kPanel; c += kLanes) {
          Ops::store(t.packed + j * t.rows + i * kPanel + c,
                     widened(t.a + i * t.down + j + c) - widened(t.shift + j + c));
        }
      }
    }
    for (Index j = whole; j % kPanel != 0 || j < t.cols; ++j) {
      Work* column = t.packed + j / kPanel * kPanel * t.rows + j % kPanel;
      for (Index i = 0; i < t.rows; ++i) {
        column[i * kPanel] = j < t.cols ? Work{t.a[i * t.down + j * t.along]} - t.shift[j] : 0;
      }
    }
  }

  static void add_sums(const Work* panel, Index rows, double* out) {
    Vector sums[kVectors] = {};
    for (Index k = 0; k < rows; ++k, panel += kPanel) {
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) sums[v] += Ops::load(panel + v * kLanes);
    }
    LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) add_to(out + v * kLanes, sums[v]);
  }

  static void add_block(const Work* left, const Work* right, Index rows, double* out,
                        Index stride) {
    Vector sums[kHeight][kVectors] = {};
    LRCORE_UNROLL for (int i = 0; i < kHeight; ++i) {
      LRCORE_UNROLL for (int c = 0; c < kPanel; c += 8) __builtin_prefetch(out + i * stride + c);
    }
    _Pragma("GCC unroll 2") for (Index k = 0; k < rows; ++k, left += kPanel, right += kPanel) {
      LRCORE_UNROLL for (int i = 0; i < kHeight; ++i) {
        LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
          sums[i][v] += left[i] * Ops::load(right + v * kLanes);
        }
      }
    }
    LRCORE_UNROLL for (int i = 0; i < kHeight; ++i) {
      LRCORE_UNROLL for (int v = 0; v < kVectors; ++v) {
        add_to(out + i * stride + v * kLanes, sums[i][v]);
      }
    }
  }

 public:
  static void add(SyrkTile<T, Work> t) {
    pack(t);
    for (Index top = 0; top < t.cols; top += kPanel) {
      const Work* left = t.packed + top * t.rows;
      add_sums(left, t.rows, t.sums + top);
      for (Index j = 0; j <= top; j += kPanel) {
        for (Index i = 0; i < kPanel && top + i < t.cols; i += kHeight) {
          add_block(left + i, t.packed + j * t.rows, t.rows, t.gram + (top + i) * t.padded_cols + j,
                    t.padded_cols);
        }
      }
    }
  }
};

}  // namespace

const SyrkTable LRCORE_LEVEL::syrk{Syrk<float, float>::add, Syrk<float, double>::add,
                                   Syrk<double, double>::add};

}  // namespace lrcore::kernels
