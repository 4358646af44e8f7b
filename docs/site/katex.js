// Typesets the formulas that mathematics.py has marked. Without a network, their MathML stays.
document$.subscribe(() => {
  for (const formula of window.katex ? document.querySelectorAll("[data-tex]") : []) {
    const displayMode = formula.tagName === "DIV";
    katex.render(formula.dataset.tex, formula, { displayMode, throwOnError: false });
  }
});
