#include "lrcore/top_k.hpp"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "linalg/gemm.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// The best k of a stream, in a heap with the worst of them on top.
template <class T>
class Leaders {
 public:
  explicit Leaders(Index k) : k_(k) {}

  // Takes a value above the bar, and returns the new bar.
  T admit(T value, Index col) {
    if (is_full()) {
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.pop_back();
    }
    heap_.emplace_back(-value, col);
    std::push_heap(heap_.begin(), heap_.end());
    return is_full() ? -heap_.front().first : std::numeric_limits<T>::lowest();
  }

  void write(Index* cols, T* values) {
    std::sort_heap(heap_.begin(), heap_.end());
    heap_.resize(k_, {std::numeric_limits<T>::quiet_NaN(), -1});
    for (Index place = 0; place < k_; ++place) {
      values[place] = -heap_[place].first;
      cols[place] = heap_[place].second;
    }
  }

 private:
  bool is_full() const { return static_cast<Index>(heap_.size()) == k_; }

  Index k_;
  std::vector<std::pair<T, Index>> heap_;
};

// Column i of `scores` belongs to leaders[i] and bars[i]. Few scores pass, so they are tested a
// group at a time.
template <int Group, class T>
void offer_those_above(const ConstView<T>& scores, Index first, T* bars,
                       std::vector<Leaders<T>>& leaders) {
  using Part = Eigen::Map<const Eigen::Array<T, Group, 1>>;
  const Index height = scores.cols();
  for (Index j = 0; j < scores.rows(); ++j) {
    const T* row = scores.row(j);
    for (Index top = 0; top < height; top += Group) {
      if ((Part(row + top) - Part(bars + top)).maxCoeff() < 0) continue;
      unsigned passed = 0;
      for (int i = 0; i < Group; ++i) passed |= unsigned{row[top + i] > bars[top + i]} << i;
      for (; passed != 0; passed &= passed - 1) {
        const Index i = top + __builtin_ctz(passed);
        bars[i] = leaders[i].admit(row[i], first + j);
      }
    }
  }
}

// Here the vectors run along the rank instead.
template <class T>
void top_k_of_one_row(const ConstView<T>& left, const ConstView<T>& right,
                      const CompressedRows& excluded, const View<Index>& cols,
                      const View<T>& values) {
  Eigen::VectorX<T> scores = right.eigen() * left.eigen().row(0).transpose();
  for (Index k = excluded.offsets[0]; k < excluded.offsets[1]; ++k) {
    const Index j = excluded.indices[k];
    if (j >= 0 && j < scores.size()) scores[j] = -std::numeric_limits<T>::infinity();
  }
  Leaders<T> leaders(cols.cols());
  T bar = std::numeric_limits<T>::lowest();
  for (Index j = 0; j < scores.size(); ++j) {
    if (scores[j] > bar) bar = leaders.admit(scores[j], j);
  }
  leaders.write(cols.row(0), values.row(0));
}

}  // namespace

template <class T>
void top_k(const ConstView<T>& left, const ConstView<T>& right, const CompressedRows& excluded,
           const View<Index>& cols, const View<T>& values) {
  constexpr Index kHeight = 48, kWidth = 64;  // The part of the matrix that is in L1 at one time.
  constexpr T kInfinity = std::numeric_limits<T>::infinity();
  const Index n = right.rows();
  require(left.cols() == right.cols(), "the factors' ranks differ");
  require(cols.rows() == left.rows() && values.rows() == left.rows() &&
              values.cols() == cols.cols() && cols.cols() > 0,
          "cols and values need a row for each of left's, and k > 0 columns");
  require(excluded.rows == left.rows() && excluded.offsets && excluded.offsets[0] >= 0 &&
              std::is_sorted(excluded.offsets, excluded.offsets + excluded.rows + 1),
          "the excluded positions need ascending offsets for each of left's rows");

  if (left.rows() == 1) return top_k_of_one_row(left, right, excluded, cols, values);

  Blocks(left.rows(), n * (left.cols() / 4 + 2), kHeight).for_each([&](Index top, Index height) {
    const Factor<T> turned = adjoint_of(left.row_range(top, height));
    std::vector<Leaders<T>> leaders(height, Leaders<T>(cols.cols()));
    std::vector<Index> next(excluded.offsets + top, excluded.offsets + top + height);
    // A row of `scores` is a column of the matrix, so one comparison serves several rows.
    const Factor<T> scores(std::min(kWidth, n), height);
    Eigen::ArrayX<T> bars = Eigen::ArrayX<T>::Constant(scores.stride(), kInfinity);
    bars.head(height) = std::numeric_limits<T>::lowest();

    for (Index first = 0; first < n; first += kWidth) {
      if (first % (64 * kWidth) == 0) poll_interrupt();
      const Index width = std::min(kWidth, n - first);
      const View<T> part = scores.row_range(0, width);
      padded_product<T>('N', right.row_range(first, width), turned, false, part);
      for (Index i = 0; i < height; ++i) {
        for (Index& k = next[i]; k < excluded.offsets[top + i + 1]; ++k) {
          const Index j = excluded.indices[k] - first;
          if (j >= width) break;
          if (j >= 0) part.row(j)[i] = -kInfinity;
        }
      }
      if (part.stride() * sizeof(T) % 64 == 0) {
        offer_those_above<64 / sizeof(T)>(part, first, bars.data(), leaders);
      } else {
        offer_those_above<1>(part, first, bars.data(), leaders);
      }
    }
    for (Index i = 0; i < height; ++i) leaders[i].write(cols.row(top + i), values.row(top + i));
  });
}

#define LRCORE_INSTANTIATE(T)                                                          \
  template void top_k(const ConstView<T>&, const ConstView<T>&, const CompressedRows&, \
                      const View<Index>&, const View<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
