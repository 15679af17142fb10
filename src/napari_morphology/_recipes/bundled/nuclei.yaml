format: 1
description: >-
  Find and measure fluorescent nuclei in 2D or 3D. Its sizes follow their measured diameter.
  Lengths that you set are in µm, or in pixels for a file without a voxel size.
unit: µm or pixels
space: ZYX
inputs:
  image:
    read: gray
    channel: one
steps:
  # Noise has the size of a pixel, however small the nuclei are.
  - name: grain
    operation: gaussian_filter
    sigma: 0.62
    unit: pixels
    space: YX
  - name: blurred
    operation: gaussian_filter
    relative: {sigma: 0.06}
  # Levels bright specks, which would pass for the peak of their nucleus.
  - name: denoised
    operation: smooth
    relative: {footprint: disk(0.05)}
    unit: pixels
    space: YX
  # The footprint must be too large to fit in a clump of nuclei.
  - name: background
    operation: white_tophat
    relative: {footprint: octagon(1.3)}
    extrapolate: true
    space: YX
  # People draw an outline at about a third of the height of a nucleus. In 3D, where the blur
  # along Z is long, that would make volumes a quarter too large.
  - name: threshold
    operation: threshold_blobs
    relative: {diameter: 1}
    edge: 0.36
    edge_3d: 0.5
    faintest: 0.21
  # Fills nucleoli, and not the room within a ring of nuclei.
  - name: holes
    operation: fill_holes
    relative: {max_size: 0.45}
    space: YX
  - name: outline
    operation: opening
    relative: {footprint: disk(0.13)}
    space: YX
  - name: split
    operation: split_touching
    intensity: background
    relative: {depth: 0.03, diameter: 1}
  - name: labels
    operation: filter_by_size
    relative: {min_size: 0.36}
  - name: nuclei
    operation: measure_objects
    intensity: image
outputs: [labels, nuclei]
