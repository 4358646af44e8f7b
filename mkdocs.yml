site_name: sixpoint
site_description: The numerical six-point conformal bootstrap
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

exclude_docs: site/*.py
hooks: [docs/site/mathematics.py]
extra_css:
  - https://cdn.jsdelivr.net/npm/katex@0.16/dist/katex.min.css
  - site/manual.css
extra_javascript:
  - https://cdn.jsdelivr.net/npm/katex@0.16/dist/katex.min.js
  - site/katex.js

nav:
  - Start:
      - index.md
      - install.md
      - tutorial.md
  - Guide:
      - guide/bound-the-gap.md
      - guide/your-correlator.md
      - guide/your-assumptions.md
      - guide/the-flow.md
      - guide/two-dimensions.md
      - guide/find-the-ising-island.md
      - guide/solve-a-program.md
      - guide/solve-an-sdpa-problem.md
      - guide/move-from-sdpb.md
      - guide/long-runs.md
  - Help:
      - troubleshooting.md
      - glossary.md
  - Reference:
      - reference/results.md
      - reference/commands.md
      - reference/python.md
      - reference/python-scalars.md
      - reference/python-solver.md
      - reference/solve.md
      - reference/skydiving.md
      - reference/scans.md
      - reference/plots.md
      - reference/clusters.md
      - reference/program-files.md
      - reference/sdpa-files.md
      - reference/six-point-files.md
  - Theory:
      - theory/statements.md
      - theory/functionals.md
      - theory/banded-method.md
      - theory/sums-of-squares.md
      - theory/symmetric-frame.md
      - theory/two-dimensions.md
      - theory/search.md
      - theory/certificates.md
      - theory/comb-blocks.md
      - theory/flow.md
      - theory/perturbation.md
      - theory/extremal-spectrum.md
      - theory/scalars.md
      - theory/solver.md
      - theory/constant-blocks.md
      - theory/verdicts.md
      - theory/zeros.md
  - Project:
      - performance.md
      - contributing.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - mkdocs-click
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format }
  - toc:
      # As on GitHub, so that links to headings work in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [docs] # Falls back on the installed package: a clone keeps solver/ beside sixpoint/.
          options:
            docstring_style: null
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
