site_name: celcli
strict: true
use_directory_urls: false  # so that the site also opens from a disk
hooks: [docs/site.py]
exclude_docs: "*.py*"
theme: {name: readthedocs, highlightjs: false}
extra_css: [site.css]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Overview: index.md
  - Start:
      - Installing: install.md
      - Tutorial: tutorial.md
      - From Python and notebooks: python.md
      - Moving from celerite: migrating.md
  - Guides:
      - Stars, transits and quasars: models.md
      - A planet's mass and radius: planets.md
      - How many signals, and limits: counting.md
      - A planet under stellar activity: activity.md
      - Binaries and phase curves: binaries.md
      - Time lags: lags.md
      - Surveys: surveys.md
      - Spectra, predictions and BIC: analysis.md
      - Bayesian evidence: evidence.md
      - Reports, tables and samples: publishing.md
      - A term or a mean of your own: extending.md
  - Reference:
      - Commands: commands.md
      - Configs: config.md
      - Terms and means: terms.md
      - Data files: formats.md
      - Several series: series.md
      - Orbits: orbits.md
      - The verdict: verdict.md
      - Warnings: warnings.md
      - The result file: result-file.md
      - Glossary: glossary.md
  - Method:
      - The method: method.md
      - Validation: validation.md
      - Performance: performance.md
      - Contributing: contributing.md
  - Changelog: CHANGELOG.md
