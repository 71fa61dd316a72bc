cmake_minimum_required(VERSION 3.19...3.31)
project(lrcore VERSION 0.1.0 LANGUAGES CXX)

option(LRCORE_WARNINGS_AS_ERRORS "Fail on a compiler warning" OFF)
option(LRCORE_OPENMP "Use OpenMP if it is found" ON)
option(LRCORE_TESTS "Build the core's own tests, which need doctest" OFF)
option(LRCORE_WIDE_ON_AVX2 "For tests: compile the AVX-512 kernels, 64 bytes wide, for AVX2" OFF)
set(LRCORE_LAPACK "" CACHE FILEPATH "A library of BLAS and LAPACK, instead of the one CMake finds")
set(LRCORE_LAPACK_PREFIX "" CACHE STRING "What that library puts before its names, such as scipy_")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

add_compile_options(-Wall -Wextra -Wpedantic)
if(LRCORE_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

# A wheel takes Eigen from a build requirement and borrows SciPy's BLAS when it is imported.
# A plain CMake build finds both on the system, and needs no Python.
if(SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_package(Eigen3 3.4 CONFIG REQUIRED PATHS "${eigen_prefix}" NO_DEFAULT_PATH)
else()
  find_package(Eigen3 CONFIG REQUIRED)
  if(LRCORE_LAPACK)
    set(lapack "${LRCORE_LAPACK}")
  else()
    find_package(LAPACK REQUIRED)
    set(lapack LAPACK::LAPACK)
  endif()
endif()
find_package(Threads REQUIRED)
if(LRCORE_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()

include(GNUInstallDirs)
if(LRCORE_TESTS)
  enable_testing()
endif()
add_subdirectory(cpp)
