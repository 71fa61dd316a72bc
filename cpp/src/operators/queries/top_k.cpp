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

  void offer(T value, Index col) {
    const bool full = static_cast<Index>(heap_.size()) == k_;
    if (full && !(-value < heap_.front().first)) return;
    if (full) {
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.pop_back();
    }
    heap_.emplace_back(-value, col);
    std::push_heap(heap_.begin(), heap_.end());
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
  Index k_;
  std::vector<std::pair<T, Index>> heap_;
};

}  // namespace

template <class T>
void top_k(const ConstView<T>& left, const ConstView<T>& right, const CompressedRows& excluded,
           const View<Index>& cols, const View<T>& values) {
  constexpr Index kHeight = 32, kWidth = 1024;  // The part of the matrix that exists at one time.
  const Index n = right.rows();
  require(left.cols() == right.cols(), "the factors' ranks differ");
  require(cols.rows() == left.rows() && values.rows() == left.rows() &&
              values.cols() == cols.cols() && cols.cols() > 0,
          "cols and values need a row for each of left's, and k > 0 columns");
  require(excluded.rows == left.rows() && excluded.offsets && excluded.offsets[0] >= 0 &&
              std::is_sorted(excluded.offsets, excluded.offsets + excluded.rows + 1),
          "the excluded positions need ascending offsets for each of left's rows");
  Matrix<T> right_transposed = right.eigen().transpose();
  const ConstView<T> across(right_transposed);

  Blocks(left.rows(), n * (left.cols() / 4 + 2), kHeight).for_each([&](Index top, Index height) {
    std::vector<Leaders<T>> leaders(height, Leaders<T>(cols.cols()));
    std::vector<Index> next(excluded.offsets + top, excluded.offsets + top + height);
    Matrix<T> tile(height, std::min(kWidth, n));
    for (Index first = 0; first < n; first += kWidth) {
      poll_interrupt();
      const Index width = std::min(kWidth, n - first);
      gemm('N', left.row_range(top, height), across.columns(first, width), T{0},
           View<T>(tile).columns(0, width));
      for (Index i = 0; i < height; ++i) {
        const Index end = excluded.offsets[top + i + 1];
        for (Index j = 0; j < width; ++j) {
          if (next[i] < end && excluded.indices[next[i]] == first + j) {
            ++next[i];
          } else {
            leaders[i].offer(tile(i, j), first + j);
          }
        }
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
