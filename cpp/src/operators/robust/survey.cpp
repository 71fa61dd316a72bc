// Counting and sampling the observations of a mask or of a dense array.
#include <algorithm>
#include <numeric>

#include "linalg/random.hpp"
#include "linalg/vectors.hpp"
#include "lrcore/robust_data.hpp"
#include "operators/general/shapes.hpp"
#include "operators/mask/tiled_mask.hpp"

namespace lrcore {
namespace {

// One from each of equal runs of this shard's observations. Shards draw in proportion to their
// size.
std::vector<Index> random_sample(Index size, const Height& height) {
  const double all = total(height, static_cast<double>(size));
  const Index count =
      all <= kSampleSize ? size : static_cast<Index>(std::ceil(kSampleSize * (size / all)));
  const Random random(height.first);
  std::vector<Index> places(count);
  for (Index k = 0; k < count; ++k) {
    const Index first = size * k / count, end = size * (k + 1) / count;
    places[k] = first + random.integer_at(k) % (end - first);
  }
  return places;
}

// Row i has the observations from offsets[i] to offsets[i + 1]. read(i, k), for ascending k, gives
// the column and the value of its k-th.
template <class T, class Read>
void take_sample(const Buffer<Index>& offsets, const Height& height, const Sample& sample,
                 Read read, Survey<T>& survey) {
  const auto take = [&](Index row, std::pair<Index, T> entry) {
    survey.rows.push_back(row);
    survey.cols.push_back(entry.first);
    survey.values.push_back(entry.second);
  };
  Index last = -1;
  for (const Index place : sample ? *sample : random_sample(offsets.back(), height)) {
    require(last < place && place < offsets.back(),
            "a sample's places must ascend, and be in range");
    const Index row = std::upper_bound(offsets.begin(), offsets.end(), place) - offsets.begin() - 1;
    take(row, read(row, place - offsets[row]));
    last = place;
  }

  // The data's scale comes from the sample, so zeros alone will not do.
  const auto zeros = std::count(survey.values.begin(), survey.values.end(), T{0});
  if (total(height, static_cast<double>(survey.values.size() - zeros)) > 0) return;
  const std::size_t enough = survey.values.size() + kSampleSize;
  for (Index row = 0; row < height.here; ++row) {
    poll_interrupt();
    for (Index k = 0; k < offsets[row + 1] - offsets[row] && survey.values.size() < enough; ++k) {
      if (const auto entry = read(row, k); entry.second != T{0}) take(row, entry);
    }
  }
}

template <class T>
Buffer<T> differences(const Buffer<Index>& offsets) {
  Buffer<T> counts(offsets.size() - 1);
  for (std::size_t k = 0; k < counts.size(); ++k)
    counts[k] = static_cast<T>(offsets[k + 1] - offsets[k]);
  return counts;
}

// The offsets that the rows and the columns would have if the observations were listed.
template <class T>
LineValues<Index> offsets_in(const DenseArray& array, Index rows, Index cols) {
  const Index lines = array.column_major ? cols : rows, length = array.column_major ? rows : cols;
  Buffer<Index> along(lines + 1, length), across(length + 1, lines);
  const auto line = [&](Index i) {
    return Eigen::Map<const Eigen::Array<T, Eigen::Dynamic, 1>>(
        reinterpret_cast<const T*>(static_cast<const char*>(array.values) + i * array.line_bytes),
        length);
  };
  std::vector<char> has_gaps(lines, false);
  if (array.stored == Stored::working_type) {
    Blocks(lines, length, 16).for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) {
        if (Eigen::numext::isfinite(line(i).sum())) continue;
        require(!line(i).isInf().any(), "a value is infinite; use NaN for what is missing");
        has_gaps[i] = true;
        along[i + 1] -= line(i).isNaN().count();
      }
    });
    Blocks(length, std::count(has_gaps.begin(), has_gaps.end(), true), 4096)
        .for_each([&](Index first, Index count) {
          for (Index i = 0; i < lines; ++i) {
            if (!has_gaps[i]) continue;
            for (Index j = first; j < first + count; ++j)
              across[j + 1] -= Eigen::numext::isnan(line(i)[j]);
          }
        });
  }
  for (Buffer<Index>* offsets : {&along, &across}) {
    offsets->front() = 0;
    std::partial_sum(offsets->begin(), offsets->end(), offsets->begin());
  }
  if (array.column_major) along.swap(across);
  return {std::move(along), std::move(across)};
}

template <class T>
T entry_of(const DenseArray& array, Index row, Index col) {
  if (array.column_major) std::swap(row, col);
  const void* line = static_cast<const char*>(array.values) + row * array.line_bytes;
  if (array.stored == Stored::uint8) return static_cast<const std::uint8_t*>(line)[col];
  if (array.stored == Stored::uint16) return static_cast<const std::uint16_t*>(line)[col];
  return static_cast<const T*>(line)[col];
}

}  // namespace

template <class T>
Survey<T> survey_of(const Mask<T>& mask, const Measurements<T>& values, const Sample& sample) {
  require(static_cast<Index>(values.size()) == mask.pattern().size(), kOneValueEach);
  const Adjacency& rows = mask.pattern().by_row();
  Survey<T> survey;
  survey.counts = {differences<Real<T>>(rows.offsets),
                   differences<Real<T>>(mask.pattern().col_offsets())};
  const auto read = [&](Index row, Index k) {
    return std::pair<Index, T>(rows.indices[rows.offsets[row] + k], values[rows.offsets[row] + k]);
  };
  take_sample(rows.offsets, mask.height(), sample, read, survey);
  return survey;
}

template <class T>
Survey<T> survey_of(const DenseArray& array, const Height& height, Index cols,
                    const Sample& sample) {
  require(array.values && height.here > 0 && cols > 0, "the array is null or empty");
  require(!is_complex<T> || array.stored == Stored::working_type, "integers are not complex");
  const LineValues<Index> offsets = offsets_in<T>(array, height.here, cols);
  Survey<T> survey;
  survey.counts = {differences<Real<T>>(offsets.left), differences<Real<T>>(offsets.right)};
  Index at_row = -1, at_col = -1, passed = 0;  // The last that was read was number passed - 1.
  const auto read = [&](Index row, Index k) {
    if (row != at_row || k < passed) at_row = row, at_col = -1, passed = 0;
    if (offsets.left[row + 1] - offsets.left[row] == cols) at_col = k, passed = k + 1;
    while (passed <= k && at_col + 1 < cols)
      passed += !Eigen::numext::isnan(entry_of<T>(array, row, ++at_col));
    return std::pair<Index, T>(at_col, entry_of<T>(array, row, at_col));
  };
  take_sample(offsets.left, height, sample, read, survey);
  return survey;
}

#define LRCORE_INSTANTIATE(T)                                                          \
  template Survey<T> survey_of(const Mask<T>&, const Measurements<T>&, const Sample&); \
  template Survey<T> survey_of(const DenseArray&, const Height&, Index, const Sample&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
