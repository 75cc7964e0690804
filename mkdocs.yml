site_name: cdp-gym
strict: true # any warning, such as one about a broken link, fails the build
use_directory_urls: false # so that site/index.html opens without a server
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the default fonts would be fetched from another site
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            docstring_options: { returns_multiple_items: false }
            heading_level: 3
            filters: ["!^_", "^__call__$", "^__init__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - tutorial.md
  - own-network.md
  - field-work.md
  - Guides:
      - environments.md
      - policies.md
      - bounds.md
      - history.md
      - agents.md
      - ecosystem.md
      - training.md
      - benchmarks.md
      - protocol.md
      - scores.md
      - cli.md
      - formats.md
      - privacy.md
  - Measurements:
      - results.md
      - leaderboard.md
      - speed.md
      - paper.md
  - API reference:
      - api/graphs.md
      - api/environments.md
      - api/policies.md
      - api/baselines.md
      - api/agents.md
      - api/data.md
      - api/probing.md
  - architecture.md
