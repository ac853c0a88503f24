# hjmc._cpu: the kernels once per instruction set, chosen among at run time.
pybind11_add_module(_cpu NO_EXTRAS host/cpu_module.cpp host/graph.cpp host/validate.cpp)
target_include_directories(_cpu PRIVATE kernels)
install(TARGETS _cpu DESTINATION hjmc)

function(add_instruction_set name symbol vector_bytes)
  add_library(kernels_${name} OBJECT host/cpu_kernels.cpp)
  target_include_directories(kernels_${name} PRIVATE kernels)
  target_compile_definitions(kernels_${name} PRIVATE
    HJMC_ISA="${name}" HJMC_KERNELS=${symbol} HJMC_VECTOR_BYTES=${vector_bytes})
  # Nothing reads errno or the exception flags. Unlike -ffast-math, these keep NaN and the order of sums.
  target_compile_options(kernels_${name} PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast ${ARGN})
  target_link_libraries(_cpu PRIVATE kernels_${name})
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(_cpu PRIVATE HJMC_X86)
  add_instruction_set(baseline kBaseline 16)
  add_instruction_set(avx2 kAvx2 32 -mavx2 -mfma)
  add_instruction_set(avx512 kAvx512 64 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  add_instruction_set(neon kBaseline 16)
else()
  add_instruction_set(baseline kBaseline 16)
endif()
