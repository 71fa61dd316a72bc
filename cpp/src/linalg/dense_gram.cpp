#include "linalg/dense_gram.hpp"

#include <tuple>

#include "kernels/syrk_table.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

// Enough to repay a visit to the Gram matrix, and few enough that two packed panels stay in L1.
constexpr Index kTileRows = 128;
// Each task has a Gram matrix of its own. Together they take at most this, or a quarter of B's
// size.
constexpr double kSpareBytes = 64 << 20;

}  // namespace

template <class Work, class T>
ShiftedGram shifted_gram(Index rows, const Buffer<T>& shift, const TileReader<T>& read,
                         bool transposed) {
  const kernels::SyrkTable& table = LRCORE_ACTIVE_KERNELS(syrk);
  const auto kernel = std::get<void (*)(kernels::SyrkTile<T, Work>)>(
      std::tuple(table.float32, table.float32_widened, table.float64));
  const Index cols = shift.size(), tiles = (rows + kTileRows - 1) / kTileRows;
  const Index padded =
      (cols + kernels::kSyrkColumns - 1) / kernels::kSyrkColumns * kernels::kSyrkColumns;

  const double entries = static_cast<double>(rows) * cols;
  const double room = std::max(kSpareBytes, entries * sizeof(T) / 4) / (8.0 * padded * padded);
  const Index threads = useful_threads(entries * cols / 16);
  const Index rounds =
      std::clamp<Index>(static_cast<Index>(room) / threads, 1, threads > 1 ? 4 : 1);
  const Index tasks = std::min({rounds * threads, tiles, std::max<Index>(room, 2)});

  std::vector<Factor<double>> partials(tasks);  // The last row has the sums.
  parallel_for(tasks, [&](Index task) {
    Factor<double>& partial = partials[task] = Factor<double>(padded + 1, padded);
    Buffer<Work> packed(kTileRows * padded);
    Buffer<T> scratch;
    for (Index tile = tiles * task / tasks; tile < tiles * (task + 1) / tasks; ++tile) {
      poll_interrupt();
      const Index first = tile * kTileRows, count = std::min(kTileRows, rows - first);
      const ConstView<T> a = read(first, count, scratch);
      kernel({a.row(0), count, cols, transposed ? 1 : a.stride(), transposed ? a.stride() : 1,
              shift.data(), padded, packed.data(), partial.row(0), partial.row(padded)});
    }
  });
  auto total = partials[0].eigen();
  for (Index task = 1; task < tasks; ++task) total += partials[task].eigen();
  return {total.topLeftCorner(cols, cols).selfadjointView<Eigen::Lower>(),
          total.row(padded).head(cols)};
}

#define LRCORE_INSTANTIATE(Work, T) \
  template ShiftedGram shifted_gram<Work, T>(Index, const Buffer<T>&, const TileReader<T>&, bool);
LRCORE_INSTANTIATE(float, float)
LRCORE_INSTANTIATE(double, float)
LRCORE_INSTANTIATE(double, double)

}  // namespace lrcore
