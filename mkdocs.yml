site_name: tnuos
strict: true
use_directory_urls: false  # So that the site opens from a folder, with no server.
hooks: [tools/site_hooks.py]
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
plugins: [search]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid}
nav:
  - index.md
  - About: about.md
  - Tutorials:
      - tutorials/your-own-parquet.md
      - tutorials/a-real-station.md
      - tutorials/a-portfolio.md
      - tutorials/setting-a-year.md
  - How-to:
      - how-to/load-files.md
      - how-to/meter-exports.md
      - how-to/public-data.md
      - how-to/corrections.md
      - how-to/years.md
      - how-to/what-ifs.md
      - how-to/running.md
      - how-to/results.md
      - how-to/queries.md
      - how-to/report.md
      - how-to/workbook.md
  - Method:
      - method/charges.md
      - method/sites.md
      - method/transport.md
      - method/cmp316.md
      - method/cmp326.md
      - method/cmp440.md
      - method/readings.md
      - method/origins.md
      - method/ranges.md
      - method/fleet.md
      - method/forecast.md
      - method/gb-network.md
  - Reference:
      - reference/tables.md
      - reference/statuses.md
      - reference/python.md
      - reference/steps.md
      - reference/glossary.md
      - reference/performance.md
      - reference/development.md
      - changelog.md
      - contributing.md
