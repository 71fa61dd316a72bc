#pragma once

#include "kernels/tridiagonal.hpp"
#include "linalg/symmetric.hpp"
#include "linalg/tall.hpp"

namespace lrcore {

// The product I - V' S V of the reflectors that `tridiagonalise` left in rows (top, top + kStrip].
struct Reflectors {
  Reflectors(const ConstView<double>& a, const SmallVector& tau, Index top) {
    const Index n = a.rows(), width = std::min(kStrip, n - 1 - top);
    V.setZero(width, std::min(top + kStrip, n));
    S.setZero(width, width);
    for (Index k = 0; k < width; ++k)
      V.row(k).head(top + k + 1) = a.eigen().row(top + k + 1).head(top + k + 1);
    Vt = V.transpose();
    const Matrix<double> overlaps = inner(ConstView<double>(Vt), ConstView<double>(Vt));
    for (Index k = 0; k < width; ++k) {
      S.row(k).head(k) = -tau[top + k] * overlaps.row(k).head(k) * S.topLeftCorner(k, k);
      S(k, k) = tau[top + k];
    }
  }

  Matrix<double> V, Vt, S;
};

}  // namespace lrcore
