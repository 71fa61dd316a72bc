file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/kernels/simd/")
add_library(lrcore_core STATIC ${sources})
add_library(lrcore::core ALIAS lrcore_core)
target_compile_features(lrcore_core PUBLIC cxx_std_17)
target_include_directories(lrcore_core PRIVATE src PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(lrcore_core PUBLIC Eigen3::Eigen PRIVATE Threads::Threads)
# Threads are the core's to start, and only Eigen's MPL-licensed parts may be compiled in.
target_compile_definitions(lrcore_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
# The hot loops are in the kernels and in BLAS. Elsewhere -O3 would only lengthen the build.
target_compile_options(lrcore_core PRIVATE $<$<CONFIG:Release>:-O2>)
target_precompile_headers(lrcore_core PRIVATE include/lrcore/operator.hpp <functional>)
if(OpenMP_CXX_FOUND)
  target_link_libraries(lrcore_core PRIVATE OpenMP::OpenMP_CXX)
endif()

# These sources are compiled once per instruction set. Only their objects get the wider flags.
file(GLOB kernel_sources CONFIGURE_DEPENDS src/kernels/simd/*.cpp)
function(add_kernels level register_bytes)
  add_library(lrcore_${level} OBJECT ${kernel_sources})
  target_include_directories(lrcore_${level} PRIVATE include src)
  target_compile_definitions(lrcore_${level} PRIVATE
    LRCORE_LEVEL=${level} LRCORE_REGISTER_BYTES=${register_bytes})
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
  file(GLOB_RECURSE bindings CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  target_link_libraries(_core PRIVATE lrcore::core)
  target_include_directories(_core PRIVATE bindings src)
  target_compile_definitions(_core PRIVATE
    LRCORE_VERSION="${PROJECT_VERSION}"
    LRCORE_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
  target_precompile_headers(_core PRIVATE bindings/handles.hpp)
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

  if(LRCORE_TESTS)
    add_subdirectory(tests)
  endif()

  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lrcore)
  set_target_properties(lrcore_core PROPERTIES EXPORT_NAME core)
  configure_package_config_file(lrcoreConfig.cmake.in lrcoreConfig.cmake
    INSTALL_DESTINATION ${package_dir})
  # Source that was written against one release compiles against every later one.
  write_basic_package_version_file(lrcoreConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS lrcore_core EXPORT lrcoreTargets)
  install(EXPORT lrcoreTargets NAMESPACE lrcore:: DESTINATION ${package_dir})
  install(DIRECTORY include/lrcore TYPE INCLUDE)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/lrcoreConfig.cmake
    ${CMAKE_CURRENT_BINARY_DIR}/lrcoreConfigVersion.cmake DESTINATION ${package_dir})
endif()
