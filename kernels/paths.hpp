// The path kernel: a register machine that runs one tape on every path. Six stages form a dataflow region.
//
//   code, constants -> fetch_page -> plan_page ------+
//                                                    +-> execute_page -> results
//   draws -> draw_page -> take_logs -> make_normals -+
#pragma once

#include "array.hpp"
#include "draw.hpp"
#include "elementwise.hpp"
#include "linear.hpp"
#include "lookup.hpp"
#include "outputs.hpp"

namespace hjmc {

// Two bursts, at a word a clock. Each quad keeps execute_page busy for longer than its four words take.
template <class Shape>
static void fetch_page(const uint32_t* code, const double* constants, int pages, unsigned step, Tape& tape,
                       Constants<Shape>& numbers) {
#pragma HLS INLINE off
  const int page = page_of(step, pages), entry = page * kCodePageWords;
  const int64_t first_word = code[entry];
  const int instructions = int(code[entry + 1]);
  const int64_t first_number = 4 * int64_t(code[entry + 2]);
  const int number_count = 4 * int(code[entry + 3]);
fetch_tape:
  for (int i = 0; i < instructions * kInstructionWords; ++i) {
#pragma HLS PIPELINE II = 1
#pragma HLS LOOP_TRIPCOUNT max = kTapeLength
    tape[i] = code[first_word + i];
  }
  tape[kTapeCount] = uint32_t(instructions);
  tape[kTapePage] = uint32_t(page);
  tape[kTapeTile] = uint32_t(tile_of(step, pages));
fetch_numbers:
  for (int i = 0; i < number_count; ++i) {
#pragma HLS PIPELINE II = 1
#pragma HLS LOOP_TRIPCOUNT max = 4 * kPageQuads
    numbers[i] = typename Shape::Real(constants[first_number + i]);
  }
}

// On a card, a run of the array's instructions counts as one, and each drains before the next is decoded.
template <class Shape>
static void execute_page(const Tape& tape, const Moves<Shape>& moves, const Constants<Shape>& numbers,
                         const Draws<Shape>& normals, int record_words, int path_count, double* out) {
#pragma HLS INLINE off
  HJMC_PERSISTENT(Registers<Shape>, registers);
#pragma HLS ARRAY_PARTITION variable = registers cyclic factor = Shape::kLinearLanes dim = 2
#pragma HLS BIND_STORAGE variable = registers type = ram_s2p impl = uram latency = 3
  HJMC_PERSISTENT(int, words_passed);  // of the block's record, by this tile's earlier pages
  const int first_path = int(tape[kTapeTile]) * Shape::kTile;
  const int offset = first_path % kBlockPaths;
  double* record = out + int64_t(first_path / kBlockPaths) * record_words;
  const int length = int(tape[kTapeCount]);
  int cursor = tape[kTapePage] == 0 ? 0 : words_passed;
  int quad = 0, move = 0;
instructions:
  for (int i = 0; i < length; ++i) {
#pragma HLS LOOP_TRIPCOUNT max = kPageInstructions
    const Instruction in = decode(tape[kInstructionWords * i], tape[kInstructionWords * i + 1]);
    if (!Shape::kSpecialise && in.op == kRun) {
      const int count = int(tape[kInstructionWords * i + 1]);
      run_array<Shape>(moves, move, count, numbers, normals, registers);
      move += count;
    } else if (Shape::kSpecialise && is_linear(in.op)) {
      run_linear<Shape>(in, numbers, quad, normals, registers);
    } else if (in.op == kSum) {
      run_sum<Shape>(registers[in.a], quad_at(numbers, quad), offset, path_count - first_path,
                     record + cursor);
      cursor += kSumWords;
    } else if (in.op == kEmit) {
      run_emit<Shape>(registers[in.a], quad_at(numbers, quad), record + cursor + offset);
      cursor += kBlockPaths;
    } else if (Shape::kSpecialise && in.op == kLookup) {
      run_lookup<Shape>(in, numbers, quad, registers);
    } else if (Shape::kSpecialise) {
      run_elementwise<Shape>(in, quad_at(numbers, quad), registers);
    } else {
      run_costly<Shape>(in, numbers, quad, registers);
    }
    quad += !Shape::kSpecialise && in.op == kRun ? in.dst : quads_taken(in);
  }
  words_passed = cursor;
}

// Canonical dataflow: the loop is the whole function, it counts from zero to an unsigned argument, and its
// body only declares channels and calls stages.
template <class Shape>
static void run_steps(const uint32_t* code, const double* constants, const uint32_t* draws, double* out,
                      int pages, int record_words, int first_block, int path_count, unsigned steps) {
#pragma HLS INLINE off
each_step:
  for (unsigned step = 0; step < steps; ++step) {
#pragma HLS DATAFLOW
#pragma HLS LOOP_TRIPCOUNT max = 256
    Tape tape, planned;
    Moves<Shape> moves;
#pragma HLS AGGREGATE variable = moves
    // This passes the stages that plan and make normals. With the usual two buffers it would stall them.
    alignas(64) Constants<Shape> numbers;
#pragma HLS STREAM variable = numbers type = pipo depth = 4
#pragma HLS ARRAY_PARTITION variable = numbers cyclic factor = 4 dim = 1
    alignas(64) uint32_t words[kPageDraws][Shape::kTile];
#pragma HLS ARRAY_PARTITION variable = words cyclic factor = 4 dim = 1
#pragma HLS ARRAY_PARTITION variable = words cyclic factor = 4 * Shape::kDrawLanes dim = 2
    alignas(64) Draws<Shape> centres, depths, normals;
#pragma HLS ARRAY_PARTITION variable = centres cyclic factor = 4 * Shape::kDrawLanes dim = 2
#pragma HLS ARRAY_PARTITION variable = depths cyclic factor = 4 * Shape::kDrawLanes dim = 2
#pragma HLS ARRAY_PARTITION variable = normals cyclic factor = Shape::kLinearLanes dim = 2
    int drawn, logged;
    fetch_page<Shape>(code, constants, pages, step, tape, numbers);
    plan_page<Shape>(tape, planned, moves);
    draw_page<Shape>(draws, pages, first_block, step, words, drawn);
    take_logs<Shape>(words, drawn, centres, depths, logged);
    make_normals<Shape>(centres, depths, logged, normals);
    execute_page<Shape>(planned, moves, numbers, normals, record_words, path_count, out);
  }
}

// Runs `path_count` paths from the start of block `first_block`. The host keeps tiles * pages below 2^31.
template <class Shape>
static void run_paths(const uint32_t* code, const double* constants, const uint32_t* draws, double* out,
                      int pages, int record_words, int first_block, int path_count, int ticket) {
  check_shape<Shape>();
  const int tiles = (path_count + Shape::kTile - 1) / Shape::kTile;
  const int blocks = (path_count + kBlockPaths - 1) / kBlockPaths;
  const unsigned steps = unsigned(tiles * pages);
  if (steps > 0) {  // a dataflow loop is canonical only with a positive bound
    run_steps<Shape>(code, constants, draws, out, pages, record_words, first_block, path_count, steps);
  }
  const int limits[4] = {kRegisters, kPageInstructions, kPageQuads, kPageDraws};
  write_receipt(out + int64_t(blocks) * record_words, 8 * sizeof(typename Shape::Real), limits, path_count,
                ticket);
}

}  // namespace hjmc
