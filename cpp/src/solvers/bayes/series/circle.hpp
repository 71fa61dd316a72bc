// The steps of a series, padded and bent into a circle. There the Fourier transform makes every
// stationary covariance diagonal.
#pragma once

#include "linalg/fourier.hpp"

namespace lrcore::series {

// A stationary covariance, whose spectrum is that of a chain times that of a chain over cycles.
struct Kernel {
  double length = 0;  // In steps, over which the first chain forgets. Zero is white noise.
  double order = 1;   // So many times it is applied. Two makes the paths smooth.
  double period = 1;  // In steps.
  double cycles = 0;  // Over which the second chain forgets. Zero is no season.
};

// Those that a series of this length may mix. The first is white. Each period divides the next.
std::vector<Kernel> dictionary(Index steps, const std::vector<Index>& periods);

// Each is 1 if there are none.
struct Periods {
  Index shortest = 1, longest = 1;
};
Periods periods_in(const std::vector<Kernel>& kernels);

// Frequencies at which all the kernels are nearly constant form a band, and are treated alike. The
// number of bands grows only with the logarithm of the length.
class Circle {
 public:
  // The size is a multiple of every period.
  Circle(Index size, const std::vector<Kernel>& kernels);

  const Fourier& fourier() const { return fourier_; }
  Index length() const { return fourier_.length(); }
  Index bands() const { return static_cast<Index>(rows_.size()); }
  Index band_of(Index row) const { return bands_[row]; }  // A row of a spectrum.
  const std::vector<Index>& rows_of(Index band) const { return rows_[band]; }
  const SmallVector& counts() const { return counts_; }       // Of each band's rows.
  const Matrix<double>& spectra() const { return spectra_; }  // Bands by kernels.

 private:
  Fourier fourier_;
  std::vector<Index> bands_;
  std::vector<std::vector<Index>> rows_;
  SmallVector counts_;
  Matrix<double> spectra_;
};

// Of a circle for these series, with NaN for a gap. The padding keeps their end from their start.
Index padded_length(const Matrix<float>& known, const std::vector<Kernel>& kernels);

// The multiple of `period`, from `least` on, whose transform is cheapest.
Index cheap_length(Index least, Index period);

}  // namespace lrcore::series
