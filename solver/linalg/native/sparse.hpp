// Sparse symmetric matrices M_i, one for each variable. sparse.py documents them.
#pragma once

#include "batch.hpp"

namespace sixpoint {

// The upper triangle of each matrix as a vector, column by column; and the way back. The entries
// off the diagonal are multiplied by 2^power.
Batch packed(const Batch& matrices, int power);
Batch unpacked(const Batch& vectors, int power);

// Where the numbers of a table stand. It has a row for each packed entry of each cone, and a column
// for each variable. The numbers come as `pieces`: runs of rows, each dense in its own columns.
class SparsePattern {
public:
    SparsePattern(const Indices& sizes, const Indices& heights, const std::vector<Indices>& columns,
                  int variables);

    // Σ y_i·M_i, packed.
    Batch times(const Batch& pieces, const Batch& y) const;
    Batch transposed_times(const Batch& pieces, const Batch& x) const;
    // Tr(M_i·L·M_j·R), for symmetric L and R.
    Batch schur(const Batch& pieces, const Batch& left, const Batch& right) const;

private:
    struct Position {
        int row, col, packed;
    };
    struct Entry {
        int variable, position;  // the second counts in its cone's `positions`
        int piece, row, col;     // of its number
    };
    // The entries of one variable in one cone.
    struct Run {
        int cone, first, end;
    };
    struct Cone {
        int size = 0, dense_start = -1;   // the second is its first row in the table of dense cones
        std::vector<Position> positions;  // that some variable has
        std::vector<Entry> entries;       // of the fullest variables first
    };
    class Image;

    static const Word* number(const Batch& pieces, const Entry& entry) {
        return pieces.items[entry.piece](entry.row, entry.col);
    }
    void require_fit(const Batch& pieces, int limbs) const;
    Matrix dense_table(const Batch& pieces) const;

    std::vector<Cone> cones_;
    std::vector<std::vector<Run>> runs_;  // by variable
    std::vector<Shape> shapes_;           // of the pieces
    std::vector<Indices> columns_;
    int variables_, dense_rows_ = 0, most_positions_ = 0, largest_ = 0;
    double count_ = 0;
};

}  // namespace sixpoint
