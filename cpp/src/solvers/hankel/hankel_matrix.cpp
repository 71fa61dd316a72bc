#include "solvers/hankel/hankel_matrix.hpp"

#include "linalg/small.hpp"
#include "linalg/tall.hpp"
#include "linalg/tall_qr.hpp"
#include "runtime/checks.hpp"

namespace lrcore::hankel {
namespace {

Spectra unset(Index rows, Index length) { return std::make_shared<Matrix<Complex>>(rows, length); }

// Runs of samples, which stay in cache while their rows become columns.
Blocks runs(Index length, Index rank) { return Blocks(length, 8 * rank, 256); }

}  // namespace

HankelProducts::HankelProducts(Index side, const Fft& fft)
    : side_(side), fft_(fft), counts_(2 * side - 1) {
  require(fft.length >= length(), "the transform is shorter than the signal");
  for (Index t = 0; t < length(); ++t) counts_[t] = std::min(t + 1, length() - t);
}

Spectra HankelProducts::spectra_of(const Columns& Z) const {
  const Spectra out = unset(Z.cols(), fft_.length);
  runs(side_, Z.cols()).for_each([&](Index first, Index count) {
    out->middleCols(first, count) = Z.row_range(first, count).eigen().transpose();
  });
  out->rightCols(fft_.length - side_).setZero();
  fft_.apply(out, false);
  return out;
}

Spectra HankelProducts::spectrum_of(const Signal& h) const {
  const Spectra out = unset(1, fft_.length);
  out->row(0) << h.transpose(), Signal::Zero(fft_.length - length()).transpose();
  fft_.apply(out, false);
  return out;
}

Columns HankelProducts::times_conjugate(const Spectra& h, const Spectra& Z) const {
  const Spectra work = unset(Z->rows(), fft_.length);
  runs(fft_.length, Z->rows()).for_each([&](Index first, Index count) {
    for (Index k = 0; k < Z->rows(); ++k) {
      work->row(k).segment(first, count) =
          Z->row(k).segment(first, count).conjugate().cwiseProduct(h->row(0).segment(first, count));
    }
  });
  fft_.apply(work, true);
  Columns out(side_, Z->rows());
  runs(side_, Z->rows()).for_each([&](Index first, Index count) {
    out.row_range(first, count).eigen() = work->middleCols(first, count).transpose();
  });
  return out;
}

std::pair<Signal, Signal> HankelProducts::means(const Spectra& Z, const Spectra& D) const {
  const Spectra sums = unset(2, fft_.length);
  runs(fft_.length, 2 * Z->rows()).for_each([&](Index first, Index count) {
    sums->middleCols(first, count).setZero();
    for (Index k = 0; k < Z->rows(); ++k) {
      const auto d = D->row(k).segment(first, count);
      sums->row(0).segment(first, count) += d.cwiseProduct(Z->row(k).segment(first, count));
      sums->row(1).segment(first, count) += d.cwiseProduct(d);
    }
  });
  fft_.apply(sums, true);
  return {sums->row(0).head(length()).transpose().array() / counts_,
          sums->row(1).head(length()).transpose().array() / counts_};
}

// S conj(u) = s u is a real symmetric eigenproblem in the two parts of u, with the values s and -s.
Takagi takagi_of(const Columns& Q, const Matrix<Complex>& S) {
  const Index rank = S.rows();
  const double shift = S.norm();
  Matrix<double> parts(2 * rank, 2 * rank);
  parts << S.real(), S.imag(), S.imag(), -S.real();
  parts.diagonal().array() += shift;
  const SmallEigen found = semidefinite_eigen(std::move(parts));
  Matrix<Complex> U(rank, rank);
  U.real() = found.vectors.topLeftCorner(rank, rank);
  U.imag() = found.vectors.bottomLeftCorner(rank, rank);
  Takagi x{product(Q, U), (found.values.head(rank).array() - shift).max(0.0)};
  scale_columns(x.Z, x.values.sqrt());
  return x;
}

Takagi takagi_of(Columns Z) {
  const Matrix<Complex> R = tall_qr(Z);
  return takagi_of(Z, times<Complex>(R, R.transpose()));
}

}  // namespace lrcore::hankel
