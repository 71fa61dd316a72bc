#include "kernels/tiled_pattern.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/coordinates.hpp"
#include "lrcore/scalar.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

constexpr Index kLongestSide = Index{1} << 16;  // What an Entry can count.
constexpr Index kUsualBand = Index{1} << 14;
// Each band fetches every panel anew, so a band should use each of its rows about this often.
constexpr double kUsesPerFetch = 16;
// A panel's share of one factor. A pass reads two such, and they should fill well under half of
// a 1 MB L2: the entries stream through it too, and a sibling hardware thread may share it.
constexpr Index kPanelBytes = 176 << 10;
constexpr Index kWorkPerEntry = 16;

}  // namespace

TiledPattern::Partition::Partition(const Buffer<Index>& offsets, Index stripes, Index longest_part)
    : starts{0}, stripe_starts{0} {
  for (Index stripe = 1; stripe <= stripes; ++stripe) {
    const Index begin = starts.back();
    const auto share = std::lower_bound(offsets.begin() + begin, offsets.end() - 1,
                                        offsets.back() * stripe / stripes);
    const Index end = (stripe == stripes ? offsets.end() - 1 : share) - offsets.begin();
    const Index count = (end - begin + longest_part - 1) / longest_part;
    for (Index part = 1; part <= count; ++part) {
      starts.push_back(begin + (end - begin) * part / count);
    }
    stripe_starts.push_back(parts());
  }
}

TiledPattern::TiledPattern(const CompressedRows& positions, Index row_bytes)
    : row_bytes_(row_bytes),
      by_row_(checked_copy(positions, 0)),
      entries_(size() + kernels::kReadAhead) {
  std::fill(entries_.begin() + size(), entries_.end(), kernels::Entry{});
  col_offsets_ = cumulative_counts(by_row_.indices.data(), size(), positions.cols);

  const Index stripes =
      std::min({useful_threads(static_cast<double>(size()) * kWorkPerEntry), rows(), cols()});
  const double longest_band = kUsesPerFetch * rows() * cols() / (size() + 1);
  bands_ =
      Partition(by_row_.offsets, stripes,
                static_cast<Index>(std::clamp<double>(longest_band, kUsualBand, kLongestSide)));
  // A tile must repay its visit, so a very sparse mask takes wider panels than the cache would.
  const Index repaying = static_cast<Index>(64.0 * bands_.parts() * cols() / (size() + 1));
  const Index longest_panel = std::max(kPanelBytes / row_bytes, repaying);
  panels_ = Partition(col_offsets_, stripes, std::clamp<Index>(longest_panel, 256, kLongestSide));

  panel_of_col_.resize(cols());
  for (Index panel = 0; panel < panels_.parts(); ++panel) {
    std::fill(panel_of_col_.begin() + panels_.starts[panel],
              panel_of_col_.begin() + panels_.starts[panel + 1], static_cast<std::int32_t>(panel));
  }
  count_tiles();
  place_entries([&](Index, Index to, kernels::Entry entry) { entries_[to] = entry; });
}

void TiledPattern::count_tiles() {
  tile_offsets_.assign(bands_.parts() * panels_.parts() + 1, 0);
  parallel_for(bands_.parts(), [&](Index band) {
    std::vector<Index> counts(panels_.parts(), 0);
    const Index end = by_row_.offsets[bands_.starts[band + 1]];
    for (Index k = by_row_.offsets[bands_.starts[band]]; k < end; ++k) {
      ++counts[panel_of_col_[by_row_.indices[k]]];
    }
    std::copy(counts.begin(), counts.end(), &tile_offsets_[band * panels_.parts() + 1]);
  });
  std::partial_sum(tile_offsets_.begin(), tile_offsets_.end(), tile_offsets_.begin());
}

template <class Place>
void TiledPattern::place_entries(const Place& place) const {
  parallel_for(bands_.parts(), [&](Index band) {
    const Index* offsets = &tile_offsets_[band * panels_.parts()];
    std::vector<Index> next(offsets, offsets + panels_.parts());
    const Index first_row = bands_.starts[band];
    for (Index row = first_row; row < bands_.starts[band + 1]; ++row) {
      if (row % 256 == 0) poll_interrupt();
      const Index end = by_row_.offsets[row + 1];
      for (Index k = by_row_.offsets[row]; k < end; ++k) {
        const Index col = by_row_.indices[k], panel = panel_of_col_[col];
        place(k, next[panel]++,
              kernels::Entry{static_cast<std::uint16_t>(row - first_row),
                             static_cast<std::uint16_t>(col - panels_.starts[panel])});
      }
    }
  });
}

template <class T>
Buffer<T> TiledPattern::arrange(const T* values) const {
  Buffer<T> arranged(size());
  place_entries([&](Index from, Index to, kernels::Entry) { arranged[to] = values[from]; });
  return arranged;
}

template <class T>
Buffer<T> TiledPattern::in_row_major_order(const Buffer<T>& arranged) const {
  Buffer<T> values(size());
  place_entries([&](Index to, Index from, kernels::Entry) { values[to] = arranged[from]; });
  return values;
}

template <class Place>
void TiledPattern::place_by_column(const Place& place) const {
  parallel_for(panels_.parts(), [&](Index panel) {
    std::vector<Index> next(&col_offsets_[panels_.starts[panel]],
                            &col_offsets_[panels_.starts[panel + 1]]);
    for (Index band = 0; band < bands_.parts(); ++band) {
      poll_interrupt();
      const PlacedTile placed = tile(band, panel);
      for (Index k = 0; k < placed.size; ++k) {
        const kernels::Entry entry = placed.entries[k];
        place(next[entry.col]++, placed.first_entry + k, placed.first_row + entry.row);
      }
    }
  });
}

template <class T>
Buffer<T> TiledPattern::in_column_major_order(const Buffer<T>& arranged) const {
  Buffer<T> values(size());
  place_by_column([&](Index to, Index from, Index) { values[to] = arranged[from]; });
  return values;
}

template Buffer<std::uint8_t> TiledPattern::in_row_major_order(const Buffer<std::uint8_t>&) const;

#define LRCORE_INSTANTIATE(T)                                                  \
  template Buffer<T> TiledPattern::arrange(const T*) const;                    \
  template Buffer<T> TiledPattern::in_row_major_order(const Buffer<T>&) const; \
  template Buffer<T> TiledPattern::in_column_major_order(const Buffer<T>&) const;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

PlacedTile TiledPattern::tile(Index band, Index panel) const {
  const Index* offsets = &tile_offsets_[band * panels_.parts() + panel];
  return {entries_.data() + offsets[0],
          offsets[1] - offsets[0],
          bands_.starts[band],
          panels_.starts[panel],
          offsets[0],
          panels_.starts[panel + 1] - panels_.starts[panel]};
}

const Adjacency& TiledPattern::by_col() const {
  const std::lock_guard<std::mutex> lock(by_col_mutex_);
  if (by_col_) return *by_col_;

  Adjacency result{col_offsets_, Buffer<std::int32_t>(size())};
  place_by_column(
      [&](Index to, Index, Index row) { result.indices[to] = static_cast<std::int32_t>(row); });
  return by_col_.emplace(std::move(result));
}

void TiledPattern::for_each_tile(const std::function<void(const PlacedTile&, Index)>& visit) const {
  for (Index phase = 0; phase < stripes(); ++phase) {
    parallel_for(stripes(), [&](Index stripe) {
      const Index* bands = &bands_.stripe_starts[stripe];
      const Index* panels = &panels_.stripe_starts[(stripe + phase) % stripes()];
      for (Index band = bands[0]; band < bands[1]; ++band) {
        for (Index panel = panels[0]; panel < panels[1]; ++panel) {
          const PlacedTile placed = tile(band, panel);
          if (placed.size == 0) continue;
          poll_interrupt();
          visit(placed, stripe);
        }
      }
    });
  }
}

}  // namespace lrcore
