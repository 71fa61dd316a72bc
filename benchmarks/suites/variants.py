"""What complex values, weights and a semidefinite fit cost on C1."""

from ..common.measuring import peak_memory
from ..common.variants import VARIANTS, c1_variant
from ..common.workloads import ACCURACY, relative_error


class C1:
    timeout = 300
    number = 1
    repeat = (2, 7, 30.0)
    params = VARIANTS
    param_names = ("variant",)

    def setup(self, variant: str) -> None:
        self.solve, self.truth = c1_variant(variant)

    def time_to_accuracy(self, variant: str) -> None:
        self.solve()

    def track_error(self, variant: str) -> float:
        error = relative_error(self.solve(), self.truth)
        assert error <= ACCURACY
        return error

    def track_bytes_above_input(self, variant: str) -> int:
        return peak_memory(self.solve)[0]
