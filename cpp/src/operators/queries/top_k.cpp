#include "lrcore/top_k.hpp"

#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "kernels/ranking_kernels.hpp"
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

template <class T>
const kernels::RankingLoops<T>& active_loops() {
  const kernels::RankingKernels& table = LRCORE_ACTIVE_KERNELS(ranking);
  return std::get<const kernels::RankingLoops<T>&>(std::tie(table.float32, table.float64));
}

// Here the vectors run along the rank instead.
template <class T>
void top_k_of_one_row(const ConstView<T>& left, const ConstView<T>& right,
                      const CompressedRows& excluded, const View<Index>& cols,
                      const View<T>& values) {
  constexpr Index kRun = 32;  // Scores that are tested together.
  const Index n = right.rows();
  Buffer<T> scores(n + kRun);
  std::fill_n(&scores[n], kRun, -std::numeric_limits<T>::infinity());
  active_loops<T>().multiply(right.row(0), n, right.cols(), right.stride(), left.row(0),
                             scores.data());
  for (Index k = excluded.offsets[0]; k < excluded.offsets[1]; ++k) {
    const Index j = excluded.indices[k];
    if (j >= 0 && j < n) scores[j] = -std::numeric_limits<T>::infinity();
  }
  Leaders<T> leaders(cols.cols());
  T bar = std::numeric_limits<T>::lowest();
  for (Index first = 0; first < n; first += kRun) {
    if (Eigen::Array<T, kRun, 1>::Map(&scores[first]).maxCoeff() <= bar) continue;
    for (Index j = first; j < first + kRun; ++j) {
      if (scores[j] > bar) bar = leaders.admit(scores[j], j);
    }
  }
  leaders.write(cols.row(0), values.row(0));
}

}  // namespace

template <class T>
void top_k(const ConstView<T>& left, const ConstView<T>& right, const CompressedRows& excluded,
           const View<Index>& cols, const View<T>& values) {
  // The part of the matrix that is in L1 at one time.
  constexpr Index kHeight = 48, kWidth = kernels::kPassedRows;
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
    std::vector<T> bars(scores.stride(), std::numeric_limits<T>::lowest());
    std::vector<kernels::Passed> passed(scores.stride());

    for (Index first = 0; first < n; first += kWidth) {
      if (first % (64 * kWidth) == 0) poll_interrupt();
      const Index width = std::min(kWidth, n - first);
      const View<T> part = scores.row_range(0, width);
      padded_product<T>('N', right.row_range(first, width), turned, false, part);
      active_loops<T>().compare(part.row(0), width, part.stride(), bars.data(), passed.data());
      for (Index i = 0; i < height; ++i) {
        for (kernels::Passed bits = passed[i]; bits != 0; bits &= bits - 1) {
          const Index j = __builtin_ctz(bits), end = excluded.offsets[top + i + 1];
          if (!(part.row(j)[i] > bars[i])) continue;  // The bar has risen since.
          while (next[i] < end && excluded.indices[next[i]] < first + j) ++next[i];
          if (next[i] < end && excluded.indices[next[i]] == first + j) continue;
          bars[i] = leaders[i].admit(part.row(j)[i], first + j);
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
