site_name: meanwatch
site_description: Change-point detection for the mean of a time series, with a stated rate of false alarms
site_dir: build/site
use_directory_urls: false # so that the pages open from disk too
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - scripts/site_hooks.py
watch: [README.md, examples, src]

theme:
  name: material
  font: false
  features: [navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: teal }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal }
extra_css: [assets/site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as GitHub does

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Install: how-to/install.md
  - Tutorials:
      - Case counts: tutorials/case-counts.md
      - Service metrics: tutorials/service-metrics.md
      - A model's errors: tutorials/model-errors.md
  - Scan a file:
      - how-to/prepare.md
      - Test against a forecast: auto.md
      - Test series together: together.md
      - how-to/fixed-baseline.md
      - how-to/reports.md
      - how-to/thresholds.md
  - Keep watching:
      - how-to/watch.md
      - how-to/prometheus.md
      - how-to/run.md
      - how-to/notifications.md
      - how-to/operate.md
      - how-to/deploy.md
  - In Python:
      - library.md
      - how-to/river.md
      - how-to/spark.md
  - How it works:
      - method.md
      - promise.md
      - ladder.md
      - How --auto works: auto-method.md
      - How --together works: together-method.md
      - glossary.md
      - comparison.md
      - figures.md
      - references.md
  - Reference:
      - reference/cli.md
      - Flags: reference/flags.md
      - Config keys: reference/config.md
      - reference/api.md
      - File formats: files.md
      - The output of scan: reference/output.md
      - reference/events.md
      - reference/sources.md
      - reference/state.md
      - The state of --auto: reference/auto-state.md
  - developing.md
