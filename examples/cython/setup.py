"""The headers are all that the build needs of lrcore. There is nothing to link."""

from Cython.Build import cythonize
from setuptools import Extension, setup

import lrcore

extension = Extension("factoriser", ["factoriser.pyx"], include_dirs=[lrcore.get_include()])
setup(ext_modules=cythonize([extension], build_dir="build"), py_modules=[])
