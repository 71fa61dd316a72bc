"""What every layer may use: the compiled core, types, warnings, the run time, memory and files."""

from .. import _core as _core
