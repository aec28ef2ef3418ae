# The manual as a site: `mkdocs build --strict` writes it to site/, and `mkdocs serve` shows it.
site_name: ergoq
site_description: Coherent structures in flows, maps and measured trajectories
use_directory_urls: false
exclude_docs: /site/
not_in_nav: /repository/
watch: [framework, examples]
hooks:
  - docs/site/linked_files.py
  - docs/site/api_reference.py

nav:
  - The idea: index.md
  - A first run: start.md
  - Walk-throughs:
      - A typed Hamiltonian: hamiltonian.md
      - An ocean file: ocean.md
      - A plugin: plugins.md
  - Your problem:
      - equations.md
      - velocity.md
      - trajectories.md
      - forced.md
      - sweeps.md
      - scale.md
  - The answer:
      - reading.md
      - structures.md
      - vortices.md
      - diagnostics.md
      - views.md
      - gallery.md
  - Reference:
      - glossary.md
      - spec.md
      - python.md
      - api.md
      - format.md
  - About:
      - architecture.md
      - reproduction.md
      - performance.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The theme's own fonts would come from another host.
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [framework]
          options:
            docstring_style: numpy
            # Docstrings give an array's shape where NumPy's style has a type, which the parser would warn of.
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            # Every interface has these from a base class that is not public.
            inherited_members: [check, resolve, replace]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
