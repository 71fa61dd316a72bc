#pragma once

namespace lrcore::testing {

// For tests of what a failure leaves behind: the count-th allocation from now throws. 0 cancels.
void fail_allocation(long count);

}  // namespace lrcore::testing
