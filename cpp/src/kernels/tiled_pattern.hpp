// The positions of a mask, laid out for the kernels.
//
// Rows are cut into bands and columns into panels; a band and a panel meet in a tile. A panel's
// rows of Q stay in L2 while a band's rows of P stream past, and positions within a tile fit in 16
// bits. Bands and panels are grouped into one stripe per thread, with equal numbers of entries. In
// phase k of a pass, thread t works where row stripe t meets column stripe t + k. No two threads
// then share a row of P or of Q, so both gradients build up in place, without private copies.
#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "kernels/adjacency.hpp"
#include "kernels/kernel_table.hpp"
#include "lrcore/buffer.hpp"
#include "lrcore/compressed_rows.hpp"

namespace lrcore {

struct PlacedTile {
  const kernels::Entry* entries;
  Index size;
  Index first_row, first_col;
  Index first_entry;  // Where its values start in an arranged vector.
  Index cols;
};

class TiledPattern {
 public:
  // `row_bytes` is the expected length of a factor's row.
  TiledPattern(const CompressedRows& positions, Index row_bytes);

  Index rows() const { return by_row_.lines(); }
  Index cols() const { return static_cast<Index>(col_offsets_.size()) - 1; }
  Index size() const { return by_row_.offsets.back(); }
  Index row_bytes() const { return row_bytes_; }
  Index stripes() const { return static_cast<Index>(bands_.stripe_starts.size()) - 1; }

  const Adjacency& by_row() const { return by_row_; }
  const Adjacency& by_col() const;  // Built on first use.
  const Buffer<Index>& col_offsets() const { return col_offsets_; }
  Index col_count(Index col) const { return col_offsets_[col + 1] - col_offsets_[col]; }

  // Takes values from row-major order to tile order.
  template <class T>
  Buffer<T> arrange(const T* values) const;
  // And back.
  template <class T>
  Buffer<T> in_row_major_order(const Buffer<T>& arranged) const;
  template <class T>
  Buffer<T> in_column_major_order(const Buffer<T>& arranged) const;

  // Visits the tiles that have entries. Those of one row stripe come in a fixed order, one at a
  // time, so a sum kept per stripe is reproducible.
  void for_each_tile(const std::function<void(const PlacedTile&, Index stripe)>& visit) const;

 private:
  // A side cut into parts (bands or panels), and the parts grouped into stripes.
  struct Partition {
    std::vector<Index> starts;         // The first line of each part, then the end.
    std::vector<Index> stripe_starts;  // The first part of each stripe, then the end.

    Partition() = default;
    Partition(const Buffer<Index>& offsets, Index stripes, Index longest_part);
    Index parts() const { return static_cast<Index>(starts.size()) - 1; }
  };

  void count_tiles();
  PlacedTile tile(Index band, Index panel) const;

  // Calls place(row-major position, position in tile order, entry) for every entry.
  template <class Place>
  void place_entries(const Place& place) const;
  // Calls place(column-major position, position in tile order, row) for every entry.
  template <class Place>
  void place_by_column(const Place& place) const;

  Index row_bytes_;
  Adjacency by_row_;
  mutable std::optional<Adjacency> by_col_;
  mutable std::mutex by_col_mutex_;
  Buffer<Index> col_offsets_;
  Partition bands_, panels_;
  std::vector<std::int32_t> panel_of_col_;
  std::vector<Index> tile_offsets_;  // Band by band.
  Buffer<kernels::Entry> entries_;
};

}  // namespace lrcore
