// Typesets the formulas that pymdownx.arithmatex has marked as \(…\) or \[…\].
document$.subscribe(() => {
  for (const formula of document.querySelectorAll(".arithmatex")) {
    const displayMode = formula.tagName === "DIV";
    katex.render(formula.textContent.trim().slice(2, -2), formula, { displayMode, throwOnError: false });
  }
});
