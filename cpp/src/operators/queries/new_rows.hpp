// New rows for a fit U diag(s) V' that has no model of its own for them.
#pragma once

#include "lrcore/compressed_rows.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

struct NewRowsOptions {
  double residual;  // The fit's, relative. It sets the size of the noise.
  bool robust;      // Whether the rows may hold outliers.
};

// Rows to append to U, whose columns are orthonormal. Each is the posterior mean, if rows scatter
// as U's do. So a row with few observations is drawn towards the mean row.
template <class T>
Small<T> new_left_vectors(const ConstView<T>& U, const SmallVector& s, const ConstView<T>& V,
                          const CompressedRows& positions, const Wide<T>* values,
                          const NewRowsOptions& options);

}  // namespace lrcore
