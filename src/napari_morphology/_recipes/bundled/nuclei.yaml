format: 1
description: >-
  Find and measure fluorescent nuclei in 2D or 3D. Lengths are in µm, or in pixels for a file
  without a voxel size.
unit: µm or pixels
space: ZYX
inputs:
  image:
    read: gray
    channel: one
steps:
  # Noise is a matter of pixels, whatever their size.
  - name: denoised
    operation: smooth
    footprint: disk(1)
    unit: pixels
    space: YX
  # The box must be too large to fit in a clump of nuclei.
  - name: background
    operation: white_tophat
    footprint: box(50)
    space: YX
  - name: threshold
    operation: threshold
    method: otsu
  - name: holes
    operation: fill_holes
    space: YX
  - name: outline
    operation: opening
    footprint: disk(1.5)
    space: YX
  - name: split
    operation: split_touching
    depth: 0.5
  - name: labels
    operation: filter_by_size
    min_size: 15
  - name: nuclei
    operation: measure_objects
    intensity: image
outputs: [labels, nuclei]
