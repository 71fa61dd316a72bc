#pragma once

#include "lrcore/ncarl.hpp"

namespace lrcore {

// ncarl_smooth without its SVD, which may cost far more than the repair. The picture is U diag(s),
// and V has no rows.
template <class T>
Solution<T> repaired_picture(const Mask<T>& mask, Measurements<T> b, Index channels,
                             const Controls<T>& controls);

}  // namespace lrcore
