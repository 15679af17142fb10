site_name: napari-morphology
site_description: Mathematical morphology for napari and for Python
theme:
  name: readthedocs
markdown_extensions:
  - toc: { permalink: true }
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - index.md
  - tutorial.md
  - morphology.md
  - viewer.md
  - tables.md
  - How to:
      - how-to/watershed.md
      - how-to/split-nuclei.md
      - how-to/fit.md
      - how-to/plate.md
      - how-to/clean-labels.md
      - how-to/proofread.md
      - how-to/annotate-folder.md
      - how-to/track-cells.md
      - how-to/spots.md
      - how-to/pick-objects.md
      - how-to/letters.md
      - how-to/roof.md
      - how-to/rings.md
      - how-to/fibres.md
      - how-to/skeleton.md
      - how-to/grain-sizes.md
      - how-to/other-programs.md
  - concepts.md
  - proofreading.md
  - saved-work.md
  - recipes.md
  - command-line.md
  - files.md
  - large-data.md
  - Reference:
      - reference/filters.md
      - reference/reconstruction.md
      - reference/shape.md
      - reference/objects.md
      - reference/segmentation.md
      - reference/other.md
  - names.md
  - limits.md
  - validation.md
  - performance.md
  - contributing.md
