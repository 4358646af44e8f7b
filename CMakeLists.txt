cmake_minimum_required(VERSION 3.18...3.31)
project(sixpoint LANGUAGES CXX)

option(SIXPOINT_WERROR "Treat warnings as errors" OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(WARNINGS -Wall -Wextra $<$<BOOL:${SIXPOINT_WERROR}>:-Werror>)
# The kernel rounds by adding and subtracting a constant, which a user's -ffast-math would remove.
add_compile_options(-fno-fast-math)
add_link_options(-fno-fast-math -fno-unsafe-math-optimizations -O3)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

set(SOURCES batch cholesky columns decimals doubles entries fixed fixed_batch fixed_cholesky
            fixed_products json_block low_rank module number parallel polynomials product residues
            scaled sparse squares)
list(TRANSFORM SOURCES REPLACE "(.+)" "solver/linalg/native/\\1.cpp")
nanobind_add_module(_native NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${SOURCES})
# No fused multiply-adds in step lengths: they are then the same on every processor.
target_compile_options(_native PRIVATE ${WARNINGS} -ffp-contract=off)
target_link_libraries(_native PRIVATE Threads::Threads)

# The inner loops are built once per instruction set; the choice is made at run time.
function(add_instruction_set name lanes)
  add_library(tile_${name} OBJECT solver/linalg/native/tile.cpp solver/linalg/native/digits.cpp)
  target_compile_definitions(tile_${name} PRIVATE INSTRUCTION_SET=${name} LANES=${lanes})
  target_compile_options(tile_${name} PRIVATE ${WARNINGS} -ffp-contract=fast ${ARGN})
  target_link_libraries(_native PRIVATE tile_${name})
endfunction()

add_instruction_set(portable 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  target_compile_definitions(_native PRIVATE SIXPOINT_X86)
  add_instruction_set(avx2 4 -mavx2 -mfma)
  add_instruction_set(avx512 8 -mavx512f -mavx512dq -mfma -mprefer-vector-width=512)
endif()

install(TARGETS _native LIBRARY DESTINATION sixpoint/solver/linalg)
