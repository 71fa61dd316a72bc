#include "operators/weights/row_weights.hpp"

#include <algorithm>
#include <iterator>

#include "linalg/random.hpp"

namespace lrcore {
namespace {

constexpr int kProbes = 6;
constexpr double kTolerableRatio = 60;  // Beyond what so few probes find among equal rows.

}  // namespace

std::vector<double> row_weights(const Probe& measure, Index rows, Index cols, Index rank) {
  Random random(0);
  std::vector<double> entries(rows * cols), lengths;
  for (int probe = 0; probe < kProbes; ++probe) {
    random.fill(View<double>(entries.data(), rows, cols, cols));
    const auto image = measure(entries);
    lengths.resize(image.size());
    for (std::size_t k = 0; k < image.size(); ++k) lengths[k] += std::abs(image[k]);
  }
  return weights_for_lengths(std::move(lengths), rows, cols, rank);
}

std::vector<double> weights_for_lengths(std::vector<double> lengths, Index rows, Index cols,
                                        Index rank) {
  std::vector<double> descending;
  std::copy_if(lengths.begin(), lengths.end(), std::back_inserter(descending),
               [](double length) { return length > 0; });
  if (descending.empty()) return {};
  std::sort(descending.rbegin(), descending.rend());
  rank = std::min({rank, rows, cols});
  const Index needed = 2 * rank * (rows + cols - rank);
  const double level = descending[std::min<Index>(needed, 3 * descending.size() / 4)];
  if (descending[0] <= kTolerableRatio * level) return {};
  for (double& length : lengths) length = level / std::max(length, level);
  return lengths;
}

}  // namespace lrcore
