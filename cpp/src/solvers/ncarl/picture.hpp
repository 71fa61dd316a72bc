// A picture with gaps, and the same at half the resolution.
#pragma once

#include <vector>

#include "lrcore/compressed_rows.hpp"
#include "lrcore/matrix.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {

using Plane = Factor<double>;

// A pixel and the lines beside it. At an edge the picture is mirrored, so those are its own.
struct Pixel {
  Index i, j, up, down, left, right;

  static Pixel at(Index i, Index j, Index height, Index width) {
    return {i, j, i - (i > 0), i + (i + 1 < height), j - (j > 0), j + (j + 1 < width)};
  }

  double g_y(const Plane& x) const { return x.row(down)[j] - x.row(up)[j]; }
  double g_x(const Plane& x) const { return x.row(i)[right] - x.row(i)[left]; }
  double d_yy(const Plane& x) const { return x.row(up)[j] - 2 * x.row(i)[j] + x.row(down)[j]; }
  double d_xx(const Plane& x) const { return x.row(i)[left] - 2 * x.row(i)[j] + x.row(i)[right]; }
  double d_xy(const Plane& x) const {
    return (x.row(down)[right] - x.row(down)[left] - x.row(up)[right] + x.row(up)[left]) / 4;
  }
  double& of(const Plane& x) const { return x.row(i)[j]; }
};

// Some of a plane's pixels, numbered row by row.
class Region {
 public:
  // Those for which has(pixel) holds.
  template <class Predicate>
  Region(Index height, Index width, const Predicate& has) : height_(height), width_(width) {
    offsets_.push_back(0);
    for (Index i = 0; i < height; ++i) {
      for (Index j = 0; j < width; ++j) {
        if (has(at(i, j))) cols_.push_back(static_cast<std::int32_t>(j));
      }
      offsets_.push_back(size());
    }
  }

  Index size() const { return cols_.size(); }
  CompressedRows positions() const { return {height_, width_, offsets_.data(), cols_.data()}; }

  // Calls body(pixel, its number), on several threads.
  template <class Body>
  void for_each(const Body& body) const {
    constexpr Index kWorkPerPixel = 32, kBlockRows = 16;
    const Blocks blocks(height_, kWorkPerPixel * size() / height_, kBlockRows);
    blocks.for_each([&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) {
        for (Index k = offsets_[i]; k < offsets_[i + 1]; ++k) {
          body(at(i, cols_[k]), k);
        }
      }
    });
  }

 private:
  Pixel at(Index i, Index j) const { return Pixel::at(i, j, height_, width_); }

  Index height_, width_;
  std::vector<Index> offsets_;
  std::vector<std::int32_t> cols_;
};

// One colour of a picture.
struct Channel {
  // Gaps are NaN on entry, and start at the mean of the rest.
  explicit Channel(Plane with_gaps);

  Plane x;
  Region gaps, near_gaps;  // The second has the gaps and their eight neighbours.
  double low, high;        // The range of the observations.
  double squared_spread;   // Their variance.
};

using Picture = std::vector<Channel>;

// Each pixel is the mean of those observed among four, or a gap if none is.
Picture halved(const Picture& picture);

// Sets the gaps by linear interpolation in the halved picture.
void fill_from_halved(const Picture& half, Picture& picture);

}  // namespace lrcore
