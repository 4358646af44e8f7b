// The Python bindings. kernel.py documents them.
#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <utility>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "columns.hpp"
#include "entries.hpp"
#include "fixed_batch.hpp"
#include "json_block.hpp"
#include "parallel.hpp"
#include "polynomials.hpp"
#include "residues.hpp"
#include "sparse.hpp"

namespace nb = nanobind;
using namespace sixpoint;

// A Python function that changes a buffer in place, for a kernel that runs without the GIL.
static auto on_buffers(nb::handle function) {
    return [function](double* numbers, std::size_t count) {
        const nb::gil_scoped_acquire gil;
        const auto bytes = static_cast<Py_ssize_t>(sizeof(double) * count);
        const auto view = nb::steal(
            PyMemoryView_FromMemory(reinterpret_cast<char*>(numbers), bytes, PyBUF_WRITE));
        if (!view.is_valid()) throw nb::python_error();
        function(view);
    };
}

namespace {

std::string_view view_of(const nb::bytes& data) { return {data.c_str(), data.size()}; }

void bind_readers(nb::module_& module) {
    nb::class_<JsonBlock>(module, "JsonBlock")
        .def_ro("end", &JsonBlock::end)
        .def_ro("size", &JsonBlock::size)
        .def_ro("width", &JsonBlock::width)
        .def_ro("degree", &JsonBlock::degree)
        .def_ro("digits", &JsonBlock::digits)
        .def_ro("lengths", &JsonBlock::lengths);
    module.def("scan_json_block", [](nb::handle data, std::size_t start) {
        Py_buffer buffer;
        if (PyObject_GetBuffer(data.ptr(), &buffer, PyBUF_SIMPLE)) throw nb::python_error();
        const std::unique_ptr<Py_buffer, void (*)(Py_buffer*)> held(&buffer, PyBuffer_Release);
        const std::string_view text(static_cast<const char*>(buffer.buf), buffer.len);
        auto block = JsonBlock::scan(text, start);
        if (block) block->coefficients = {};  // They point into the text, which may go.
        return block;
    });
    module.def("json_tables", [](const nb::bytes& data, int bits, Word prime, Word point) {
        const std::string_view text = view_of(data);
        const nb::gil_scoped_release unlocked;
        const auto block = JsonBlock::scan(text, 0);
        require(block.has_value(), "the text is not a block");
        return block->tables(bits, prime, point);
    });
    module.def("eliminated", eliminated, nb::call_guard<nb::gil_scoped_release>());
    module.def("decimal_matrix", [](const nb::list& texts, Shape shape, int bits) {
        require(texts.size() == std::size_t{1} * shape.first * shape.second, "the shapes differ");
        const auto text = [&](std::size_t k) {
            Py_ssize_t size = 0;
            const char* own = PyUnicode_AsUTF8AndSize(PyList_GetItem(texts.ptr(), k), &size);
            return own ? std::string_view(own, size) : (PyErr_Clear(), std::string_view());
        };
        return decimal_matrix(text, shape, bits);
    });
    module.def("read_gmp_floats",
               [](const nb::bytes& data, std::size_t at, Shape shape, int limbs, int bits) {
                   return read_gmp_floats(view_of(data), at, shape, limbs, bits);
               });
    module.def("gmp_floats", [](const Batch& matrices) {
        const std::string data = gmp_floats(matrices);
        return nb::bytes(data.data(), data.size());
    });
}

}  // namespace

NB_MODULE(_native, module) {
    // Cached matrices may still be alive when the interpreter stops.
    nb::set_leak_warnings(false);
#ifdef __GLIBC__
    // Every iteration frees and allocates the same matrices. Handing their pages back to the
    // system in between would cost a tenth of the run.
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
    poll_for_interrupt = [] {
        const nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals()) throw nb::python_error();
    };
    const nb::call_guard<nb::gil_scoped_release> unlocked;

    module.attr("MAX_BITS") = bits_of(MAX_LIMBS);
    module.def("exchange_thread_limit",
               [](int limit) { return std::exchange(thread_limit(), limit); });
    module.def("thread_limit", [] { return thread_limit(); });
    module.def("record_loops", record_loops);
    module.def("instruction_sets", instruction_sets);
    module.def("use_instruction_set", use_instruction_set);
    module.def("encode_integers", [](const nb::bytes& integers, int words, int lowest, int bits) {
        const std::string numbers =
            encode_integers({integers.c_str(), integers.size()}, words, lowest, bits);
        return nb::bytes(numbers.data(), numbers.size());
    });

    nb::class_<Batch>(module, "Batch")
        .def_static(
            "decode",
            [](const std::vector<Shape>& shapes, int bits, const nb::bytes& numbers,
               const std::optional<std::vector<std::int64_t>>& positions) {
                return Batch::decode(shapes, bits, {numbers.c_str(), numbers.size()}, positions);
            },
            nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
        .def("encode",
             [](const Batch& batch) {
                 const std::string numbers = batch.encode();
                 return nb::bytes(numbers.data(), numbers.size());
             })
        .def_static("join", &Batch::join)
        .def("__len__", &Batch::size)
        .def("bits", [](const Batch& batch) { return bits_of(batch.limbs); })
        .def("shapes", &Batch::shapes)
        .def("select", &Batch::select)
        .def("transposed", &Batch::transposed)
        .def("column_groups", &Batch::column_groups, unlocked)
        .def("total",
             [](const Batch& part, bool lower_only, const nb::callable& maximise,
                const nb::callable& add_up) {
                 const nb::gil_scoped_release released;
                 return total(part, lower_only, on_buffers(maximise), on_buffers(add_up));
             })
        .def("size_sums", size_sums, unlocked)
        .def("largest_terms", largest_terms, unlocked)
        .def("diagonals", &Batch::diagonals)
        .def("logarithms", logarithms, unlocked)
        .def("reshaped", reshaped, unlocked)
        .def("with_precision", &Batch::with_precision, unlocked)
        .def("take", &Batch::take, nb::arg().none(), nb::arg().none(), unlocked)
        .def("stack", &Batch::stack, unlocked)
        .def("scatter", &Batch::scatter, unlocked)
        .def("plus", &Batch::plus, unlocked)
        .def("scaled", &Batch::scaled, unlocked)
        .def("scaled_rows", &Batch::scaled_rows, unlocked)
        .def(
            "times",
            [](const Batch& a, const Batch& b, bool symmetric, bool entrywise, bool level_right) {
                return a.times(b, {symmetric, entrywise, level_right});
            },
            unlocked)
        .def("triangular_gram_times", &Batch::triangular_gram_times, unlocked)
        .def("indexed", &Batch::indexed, unlocked)
        .def("symmetrised", &Batch::symmetrised, unlocked)
        .def("powers", powers, unlocked)
        .def("recurrence", recurrence, unlocked)
        .def("dot", &Batch::dot, unlocked)
        .def("largest", &Batch::largest, unlocked)
        .def("cholesky", &Batch::cholesky, unlocked)
        .def("least_eigenvalues", &Batch::least_eigenvalues, unlocked);

    bind_readers(module);

    nb::class_<Squares>(module, "Squares")
        .def_static("rounded", &Squares::rounded, unlocked)
        .def("plus", &Squares::plus, unlocked)
        .def("affine", &Squares::affine, unlocked)
        .def("symmetric_product", &Squares::symmetric_product, unlocked)
        .def("divided", &Squares::divided, unlocked)
        .def("least_eigenvalue", &Squares::least_eigenvalue, nb::arg().none(), unlocked)
        .def("shortfall", &Squares::shortfall, unlocked);

    nb::class_<LowRankPattern>(module, "LowRankPattern")
        .def(nb::init<int, const std::vector<std::vector<LowRankPattern::Term>>&>())
        .def("__len__", &LowRankPattern::size);

    nb::class_<LowRankBlocks>(module, "LowRankBlocks")
        .def(nb::init<std::vector<std::shared_ptr<LowRankPattern>>, const Batch&>())
        .def("apply", &LowRankBlocks::apply, unlocked)
        .def("adjoint", &LowRankBlocks::adjoint, unlocked)
        .def("schur", &LowRankBlocks::schur, unlocked);

    module.def("packed", packed, unlocked);
    module.def("unpacked", unpacked, unlocked);
    nb::class_<SparsePattern>(module, "SparsePattern")
        .def(nb::init<const Indices&, const Indices&, const std::vector<Indices>&, int>())
        .def("times", &SparsePattern::times, unlocked)
        .def("transposed_times", &SparsePattern::transposed_times, unlocked)
        .def("schur", &SparsePattern::schur, unlocked);

    nb::class_<FixedBatch>(module, "FixedBatch")
        .def_static("of_doubles", &FixedBatch::of_doubles, unlocked)
        .def("doubles", &FixedBatch::doubles, unlocked)
        .def("exact", &FixedBatch::exact, unlocked)
        .def("times", &FixedBatch::times, unlocked)
        .def("transposed_times", &FixedBatch::transposed_times, unlocked)
        .def("cross", &FixedBatch::cross, unlocked)
        .def("congruent", &FixedBatch::congruent, unlocked)
        .def("congruent", &FixedBatch::congruent_numbers, unlocked);

    nb::class_<InverseCholesky>(module, "InverseCholesky")
        .def_static("of", &InverseCholesky::of_fixed, unlocked)
        .def_static("of", &InverseCholesky::of_numbers, unlocked)
        .def_ro("transposed", &InverseCholesky::transposed)
        .def_ro("log_conditions", &InverseCholesky::log_conditions)
        .def_ro("pivots", &InverseCholesky::pivots);

    nb::class_<Columns>(module, "Columns")
        .def(nb::init<std::vector<Indices>, int>())
        .def("restricted", &Columns::restricted, unlocked)
        .def("summed", &Columns::summed, unlocked)
        .def("tops", &Columns::tops)
        .def("align", &Columns::align, unlocked)
        .def("factorised_gram",
             [](const Columns& columns, const FixedBatch& parts, const Exponents& tops,
                int log_condition, int accuracy, int rank, int size, const nb::callable& add_up) {
                 const Ranks ranks{rank, size, on_buffers(add_up)};
                 const nb::gil_scoped_release released;
                 return columns.factorised_gram(parts, tops, log_condition, accuracy, ranks);
             });

    nb::class_<Scaling>(module, "Scaling")
        .def_static("of", &Scaling::of, unlocked)
        .def("log_conditions", &Scaling::log_conditions)
        .def("pivots", &Scaling::pivots)
        .def("eigenvalues", &Scaling::eigenvalues)
        .def("into", &Scaling::into, unlocked)
        .def("out_of", &Scaling::out_of, unlocked);

    nb::class_<ScaledBlocks>(module, "ScaledBlocks")
        .def(nb::init<const LowRankBlocks&, const Scaling&, const Indices&, int>(), unlocked)
        .def("apply", &ScaledBlocks::apply, unlocked)
        .def("adjoint", &ScaledBlocks::adjoint, unlocked)
        .def("schur", &ScaledBlocks::schur, unlocked)
        .def("grids", &ScaledBlocks::grids)
        .def("aligned", &ScaledBlocks::aligned, unlocked);
}
