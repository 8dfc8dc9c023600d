site_name: humpyard
site_description: Plan a freight marshalling yard, from an Excel workbook to a checked plan.
site_dir: out/site
copyright: The humpyard contributors, under the MIT licence.
strict: true

# The site fetches nothing from elsewhere: code is coloured, and mathematics typeset, as it is built.
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css:
  - style.css

nav:
  - index.md
  - Planning:
      - planners-morning.md
      - yard-workbook.md
      - rules.md
      - plan-workbook.md
      - papers.md
      - booking.md
      - no-plan.md
      - replanning.md
      - standard-week.md
      - people.md
      - mixing.md
      - sweeps.md
  - Models:
      - milp.md
      - engine.md
      - line.md
  - Notebooks:
      - notebooks/1_milestone_1.md
      - notebooks/2_milestone_2.md
      - notebooks/3_milestone_3.md
      - notebooks/4_your_own_yard.md
      - notebooks/5_disrupted_day.md
      - notebooks/6_line_models.md
      - notebooks/7_standard_week.md
      - notebooks/8_mixing.md
  - Reference:
      - command.md
      - api.md
      - reference/yard.md
      - reference/line.md
      - glossary.md
      - benchmarks.md
      - architecture.md

exclude_docs: hooks/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/hooks/pages.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [Code]
          options:
            extensions: [docs/hooks/real_defaults.py]
            docstring_style: numpy
            docstring_section_style: list
            # Types are in the signatures, and not every docstring repeats them.
            docstring_options: { warnings: false }
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.arithmatex:
      generic: true
      tex_inline_wrap: ["", ""]
      tex_block_wrap: ["", ""]
