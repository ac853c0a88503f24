#include "validate.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include "plan.hpp"

namespace hjmc::host {
namespace {

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::invalid_argument(std::string("malformed kernel input: ") + otherwise);
}

// Returns the number of words that the instruction adds to a record.
int check_instruction(Instruction in, uint64_t page_draws) {
  require(in.op < kOpCount, "unknown operation");
  if (is_linear(in.op)) {
    require(in.dst + in.b <= kRegisters, "rows beyond the last register");
    require(uint64_t(in.a + in.c) <= (in.op == kShock ? page_draws : kRegisters),
            "terms beyond their source");
    require(in.b > 0, "a linear instruction has no rows");
    require(in.op != kBonds || in.c > 0, "bonds have no terms");
    // The kernel reads its terms a slab at a time, so a later slab would see rows that are half updated.
    require(in.op == kShock || in.c == 0 || in.a + in.c <= in.dst || in.dst + in.b <= in.a,
            "a linear instruction's terms overlap its rows");
    return 0;
  }
  require(in.op != kLookup || (in.b >= 1 && in.b <= kMaxCells), "a lookup has no cells, or too many");
  require(in.dst < kRegisters && in.a < kRegisters && in.b < kRegisters && in.c < kRegisters,
          "no such register");
  return in.op == kSum ? kSumWords : in.op == kEmit ? kBlockPaths : 0;
}

}  // namespace

void check_program(Span<uint32_t> code, Span<double> constants, Span<uint32_t> draws, int pages,
                   int record_words) {
  require(pages > 0 && pages <= INT32_MAX / kCodePageWords, "no pages, or too many");
  require(uint64_t(pages) * kCodePageWords <= code.size, "the page table is cut short");
  const uint64_t draw_table_words = kDrawHeaderWords + uint64_t(pages) * kDrawPageWords;
  require(draw_table_words <= draws.size, "the draw table is cut short");
  const uint64_t direction_words = uint64_t(draws.data[kSobolQuads]) * 4 * kSobolBits;
  require(direction_words <= INT32_MAX && draw_table_words + direction_words <= draws.size,
          "direction numbers are missing");
  int64_t written = 0;
  for (size_t page = 0; page < size_t(pages); ++page) {
    const uint32_t* entry = code.data + page * kCodePageWords;
    const uint64_t start = entry[0], length = entry[1], first_quad = entry[2], quads = entry[3];
    const uint64_t page_draws = 4 * uint64_t(draws.data[kDrawHeaderWords + page * kDrawPageWords + 1]);
    require(length <= kPageInstructions && quads <= kPageQuads && page_draws <= kPageDraws,
            "a page is too large");
    require(start + length * kInstructionWords <= code.size, "instructions are missing");
    require(4 * (first_quad + quads) <= constants.size, "constants are missing");
    uint64_t taken = 0;
    for (uint64_t i = 0; i < length; ++i) {
      const uint32_t* words = code.data + start + i * kInstructionWords;
      const Instruction in = decode(words[0], words[1]);
      written += check_instruction(in, page_draws);
      taken += quads_taken(in);
    }
    require(taken == quads, "a page's constants do not match its instructions");
  }
  require(written == record_words, "the record size does not match the tape");
}

void check_pipeline(Span<uint32_t> code, int pages) {
  struct Card {
    enum { kSpecialise = false };
  };
  Tape tape = {}, planned;
  Moves<Card> moves;
  std::vector<int64_t> ready(kRegisters);  // the first move that may read each row
  int64_t now = 0;
  for (size_t page = 0; page < size_t(pages); ++page) {
    const uint32_t* entry = code.data + page * kCodePageWords;
    std::copy_n(code.data + entry[0], entry[1] * kInstructionWords, tape);
    tape[kTapeCount] = entry[1];
    plan_page<Card>(tape, planned, moves);
    const Move* move = moves;
    for (const uint32_t* words = planned; words < planned + planned[kTapeCount] * kInstructionWords;
         words += kInstructionWords) {
      if (decode(words[0], words[1]).op != kRun) continue;
      for (const Move* end = move + words[1]; move < end; ++move, ++now) {
        require(!reads_register(*move) || ready[move->source] <= now,
                "a row is read while it is still in the pipeline");
        if (move->action == kCompute) ready[move->target] = now + kPipelineMoves;
      }
      now += kPipelineMoves;  // the array empties
    }
  }
}

size_t check_launch(int pages, int record_words, int first_block, int path_count) {
  require(first_block >= 0 && path_count >= 0 && record_words >= 0 && pages >= 0, "a negative count");
  const int64_t blocks = (int64_t(path_count) + kBlockPaths - 1) / kBlockPaths;
  require(blocks * kBlockPaths <= INT32_MAX / 2, "too many paths for one launch");
  require(blocks * (kBlockPaths / kReplicates) * pages <= INT32_MAX, "too many steps for one launch");
  require(blocks * record_words <= INT32_MAX, "too much output for one launch");
  return size_t(blocks * record_words + kReceiptWords);
}

size_t check_calibration(Span<double> history, Span<double> tables, int rows, int tenors, int factors) {
  require(tenors >= 1 && tenors <= kMaxTenors, "no tenors, or too many");
  require(factors >= 1 && factors <= kMaxFactors && factors <= tenors, "no factors, or too many");
  require(rows > 0 && uint64_t(rows) * (1 + tenors) == history.size, "the history is not rows by tenors");
  require(size_t(kTableHeaderWords + kTableCount * kMaxTerms * tenors) == tables.size,
          "the tables have the wrong size");
  for (int k = 0; k < factors; ++k) {
    require(tables.data[1 + k] >= 1 && tables.data[1 + k] <= kMaxTerms, "no terms, or too many");
  }
  return size_t(calibration_words(tenors, factors) + kReceiptWords);
}

}  // namespace hjmc::host
