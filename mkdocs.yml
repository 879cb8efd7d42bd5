site_name: pespbench
docs_dir: .  # the manual links to the README and to results/
strict: true
exclude_docs: |  # this also filters the theme's own files, in assets/
  /*
  !/README.md
  !/assets/
  !/docs/
  !/notebooks/
  !/results/
  !/pespbench/
  /pespbench/*
  !/pespbench/checks/certificate.py
not_in_nav: /results/
validation: { anchors: warn, omitted_files: warn, unrecognized_links: warn }

nav:
  - README.md
  - Tutorials:
      - docs/tutorials/example.md
      - docs/tutorials/verdict.md
      - docs/tutorials/paper.md
      - docs/tutorials/plan.md
  - How-to guides:
      - docs/how-to/graphs.md
      - docs/how-to/solve.md
      - docs/how-to/plugins.md
      - docs/how-to/solvers.md
      - docs/how-to/programs.md
      - docs/how-to/experiments.md
      - docs/how-to/reporting.md
      - docs/how-to/operations.md
      - docs/how-to/gtfs.md
  - Explanation:
      - docs/explanation/problem.md
      - docs/explanation/bases.md
      - docs/explanation/choice.md
      - docs/explanation/cuts.md
      - docs/explanation/searches.md
      - docs/explanation/solver.md
      - docs/explanation/proofs.md
      - docs/explanation/periods.md
      - docs/explanation/passengers.md
      - docs/explanation/verdicts.md
      - docs/explanation/literature.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/options.md
      - docs/reference/python.md
      - docs/reference/functions.md
      - docs/reference/formats.md
      - docs/reference/networks.md
      - docs/figures.md
      - results/README.md
      - docs/code-map.md

theme: { name: material, font: false, features: [navigation.sections, navigation.footer, content.code.copy] }
extra_css: [docs/site.css]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight]
plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            separate_signature: true
            show_bases: false
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }  # those of `solve` are in a TypedDict
