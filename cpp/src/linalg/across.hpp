// Combining what each shard found on its own rows. With a whole matrix, these change nothing.
#pragma once

#include <algorithm>

#include "lrcore/peers.hpp"

namespace lrcore {

template <class T>
void add_up(const Height& height, const View<T>& values) {
  if (height.peers && values.rows() * values.cols() > 0) height.peers->add_up(as_real(values));
}

template <class T>
void add_up(const Height& height, T* values, Index count) {
  add_up(height, View<T>(values, 1, count, count));
}

// For an Eigen matrix or a buffer.
template <class Values>
Values total(const Height& height, Values values) {
  add_up(height, values.data(), values.size());
  return values;
}

inline double total(const Height& height, double value) {
  add_up(height, &value, 1);
  return value;
}

// The sum over the shards with earlier rows.
inline Index total_before(const Height& height, Index count) {
  if (!height.peers) return 0;
  const std::vector<double> all =
      height.peers->gather({static_cast<double>(height.first), static_cast<double>(count)});
  Index sum = 0;
  for (std::size_t k = 0; k < all.size(); k += 2)
    sum += all[k] < height.first ? static_cast<Index>(all[k + 1]) : 0;
  return sum;
}

inline double largest(const Height& height, double value) {
  if (!height.peers) return value;
  const std::vector<double> values = height.peers->gather({value});
  return *std::max_element(values.begin(), values.end());
}

// For a function that adds this shard's term to `out`, of which every shard has a copy.
template <class T, class Add>
void add_all_terms(const Height& height, Factor<T>& out, const Add& add) {
  if (height.first > 0) out.set_zero();  // What it held must count once.
  add();
  add_up(height, out);
}

}  // namespace lrcore
