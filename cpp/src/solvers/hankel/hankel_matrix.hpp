// Square Hankel matrices, H(h)_ij = h_(i + j), which are only ever multiplied, by FFT.
#pragma once

#include <functional>
#include <memory>

#include "lrcore/matrix.hpp"

namespace lrcore::hankel {

using Complex = std::complex<double>;
using Signal = Eigen::ArrayXcd;
using Columns = Factor<Complex>;

// A row for each signal. The host's transform may keep a share in them.
using Spectra = std::shared_ptr<Matrix<Complex>>;

// The host's Fourier transform of each row, in place, at a length that it is quick at. The inverse
// divides by that length.
struct Fft {
  Index length;
  std::function<void(const Spectra& rows, bool inverse)> apply;
};

// A transform as long as the signal is enough: no sum i + j wraps round.
class HankelProducts {
 public:
  HankelProducts(Index side, const Fft& fft);

  Index side() const { return side_; }
  Index length() const { return counts_.size(); }
  const Eigen::ArrayXd& counts() const { return counts_; }  // Of each antidiagonal's entries.

  Spectra spectra_of(const Columns& Z) const;
  Spectra spectrum_of(const Signal& h) const;

  // H(h) conj(Z)
  Columns times_conjugate(const Spectra& h, const Spectra& Z) const;

  // The means of the antidiagonals of Z D^T, then those of D D^T.
  std::pair<Signal, Signal> means(const Spectra& Z, const Spectra& D) const;

 private:
  Index side_;
  const Fft& fft_;
  Eigen::ArrayXd counts_;
};

// Z Z^T, for columns that are orthogonal and descend in length. Their squared lengths are its
// singular values.
struct Takagi {
  Columns Z;
  Eigen::ArrayXd values;

  Index rank() const { return values.size(); }
  Takagi leading(Index count) const { return {Columns(Z.columns(0, count)), values.head(count)}; }
};

// Of Q S Q^T, for orthonormal Q and a symmetric S.
Takagi takagi_of(const Columns& Q, const Matrix<Complex>& S);

// Of Z Z^T.
Takagi takagi_of(Columns Z);

}  // namespace lrcore::hankel
