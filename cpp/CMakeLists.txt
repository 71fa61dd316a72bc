add_library(lrcore_core STATIC
  src/kernels/complex_tiles.cpp
  src/operators/coverage.cpp
  src/kernels/row_systems.cpp
  src/kernels/tiled_pattern.cpp
  src/operators/top_fraction.cpp
  src/kernels/tridiagonal.cpp
  src/linalg/gemm.cpp
  src/linalg/inverse_root.cpp
  src/linalg/lanczos.cpp
  src/linalg/linear_map.cpp
  src/linalg/low_rank.cpp
  src/runtime/matrix.cpp
  src/linalg/small.cpp
  src/linalg/symmetric.cpp
  src/linalg/tall.cpp
  src/linalg/tall_qr.cpp
  src/operators/top_k.cpp
  src/linalg/vectors.cpp
  src/operators/dense_data.cpp
  src/operators/formed_operator.cpp
  src/operators/line_fits.cpp
  src/operators/tiled_mask.cpp
  src/operators/masked_data.cpp
  src/operators/matrix_transform.cpp
  src/operators/robust_data.cpp
  src/runtime/blas.cpp
  src/runtime/buffer.cpp
  src/runtime/cpu_quota.cpp
  src/runtime/parallel.cpp
  src/runtime/scope.cpp
  src/runtime/simd_level.cpp
  src/solvers/admira/admira.cpp
  src/solvers/rank/atoms.cpp
  src/solvers/bayes/posterior.cpp
  src/solvers/bayes/complete.cpp
  src/solvers/ncarl/conditional_rows.cpp
  src/solvers/projected/fixed_rank.cpp
  src/solvers/gauss_newton/gauss_newton.cpp
  src/solvers/projected/isvd.cpp
  src/solvers/robust/lrmc.cpp
  src/solvers/robust/lrmc_training.cpp
  src/solvers/ncarl/ncarl.cpp
  src/solvers/gauss_newton/projected_misfit.cpp
  src/solvers/admira/quartic.cpp
  src/solvers/robust/scaled_gd.cpp
  src/solvers/nuclear_norm/soft_impute.cpp
  src/solvers/svds/svds.cpp
  src/solvers/nuclear_norm/svt.cpp)
add_library(lrcore::core ALIAS lrcore_core)
target_compile_features(lrcore_core PUBLIC cxx_std_17)
target_include_directories(lrcore_core PRIVATE src PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(lrcore_core PUBLIC Eigen3::Eigen)
# Threads are the core's to start, and only Eigen's MPL-licensed parts may be compiled in.
target_compile_definitions(lrcore_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
# The hot loops are in the kernels and in BLAS. Elsewhere -O3 would only lengthen the build.
target_compile_options(lrcore_core PRIVATE $<$<CONFIG:Release>:-O2>)
target_precompile_headers(lrcore_core PRIVATE include/lrcore/operator.hpp <functional>)
if(OpenMP_CXX_FOUND)
  target_link_libraries(lrcore_core PRIVATE OpenMP::OpenMP_CXX)
endif()

# One source, compiled once per instruction set. Only these objects get the wider flags.
function(add_kernels level register_bytes)
  add_library(lrcore_${level} OBJECT src/kernels/simd/instantiate.cpp)
  target_include_directories(lrcore_${level} PRIVATE include src)
  target_compile_definitions(lrcore_${level} PRIVATE
    LRCORE_KERNEL_TABLE=${level}_kernels LRCORE_REGISTER_BYTES=${register_bytes})
  target_compile_options(lrcore_${level} PRIVATE -ffp-contract=fast ${ARGN})
  target_sources(lrcore_core PRIVATE $<TARGET_OBJECTS:lrcore_${level}>)
endfunction()

add_kernels(baseline 16)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" LRCORE_TARGETS_X86)
if(LRCORE_TARGETS_X86)
  add_kernels(avx2 32 -mavx2 -mfma)
  add_kernels(avx512 64 -mavx2 -mfma -mavx512f -mavx512vl -mavx512dq)
  target_compile_definitions(lrcore_core PRIVATE LRCORE_X86_KERNELS)
endif()

if(SKBUILD)
  pybind11_add_module(_core NO_EXTRAS
    bindings/complete.cpp
    bindings/gauss_newton.cpp
    bindings/low_rank.cpp
    bindings/maps.cpp
    bindings/module.cpp
    bindings/operators.cpp
    bindings/rank_free.cpp
    bindings/robust.cpp
    bindings/runtime.cpp
    bindings/solvers.cpp)
  target_link_libraries(_core PRIVATE lrcore::core)
  target_include_directories(_core PRIVATE src)  # The probes that tests use.
  target_compile_definitions(_core PRIVATE
    LRCORE_VERSION="${PROJECT_VERSION}"
    LRCORE_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
  target_precompile_headers(_core PRIVATE bindings/calls.hpp)
  install(TARGETS _core DESTINATION lrcore)
  # pybind11 is compiled in, and its licence asks to travel with the binary.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import files; print(next(f.locate() for f in files('pybind11') if f.name == 'LICENSE').as_posix())"
    OUTPUT_VARIABLE pybind11_licence OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  install(FILES "${pybind11_licence}" DESTINATION "${SKBUILD_METADATA_DIR}/licenses" RENAME LICENSE.pybind11)
else()
  target_compile_definitions(lrcore_core PRIVATE LRCORE_LINK_BLAS)
  target_link_libraries(lrcore_core PRIVATE LAPACK::LAPACK)
  # Eigen's allocator follows the instruction set. A host built for another must share ours.
  target_compile_definitions(lrcore_core PUBLIC EIGEN_MAX_ALIGN_BYTES=64)

  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lrcore)
  set_target_properties(lrcore_core PROPERTIES EXPORT_NAME core)
  configure_package_config_file(lrcoreConfig.cmake.in lrcoreConfig.cmake
    INSTALL_DESTINATION ${package_dir})
  write_basic_package_version_file(lrcoreConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(TARGETS lrcore_core EXPORT lrcoreTargets)
  install(EXPORT lrcoreTargets NAMESPACE lrcore:: DESTINATION ${package_dir})
  install(DIRECTORY include/lrcore TYPE INCLUDE)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/lrcoreConfig.cmake
    ${CMAKE_CURRENT_BINARY_DIR}/lrcoreConfigVersion.cmake DESTINATION ${package_dir})
endif()
