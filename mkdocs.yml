site_name: cgcore
site_description: Minimise smooth functions of many variables, from Python, Fortran or C.
use_directory_urls: false  # So that the site also opens from a folder, with no server.
hooks: [docs/hooks/source_pages.py]
exclude_docs: hooks/
watch: [cgcore]

nav:
  - Start:
      - index.md
      - platforms.md
  - Tasks:
      - fit-a-model.md
      - grids-and-meshes.md
      - constraints.md
      - small-networks.md
      - relink-fortran.md
      - batch.md
      - compare-methods.md
  - More tasks:
      - failures.md
      - scipy.md
      - frameworks.md
      - compiled.md
      - checkpoints.md
      - scaling.md
  - Reference:
      - options.md
      - api.md
      - cli.md
      - decks.md
      - library.md
      - problems.md
  - Theory:
      - algorithm.md
      - metrics.md
      - sparse.md
      - full-memory.md
      - ending.md
      - projection.md
      - methods.md
      - papers.md
  - Measurements:
      - performance.md
      - ablation.md
  - For developers:
      - development.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The reader's own fonts, so that no page calls another host.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [style.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # As on GitHub.

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # The source is only read, so no framework is needed.
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            extensions: [docs/hooks/grouped_parameters.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
