# Format 1, with every key that it has. Never edit this file: users have others like it.
format: 1
description: Two channels, and a stored marker.
unit: µm
space: ZYX
inputs:
  nuclei:
    read: gray
    channel: 0
    axes: CYX
  signal:
    read: gray
    channel: 1
    same_file_as: nuclei
  "painted: 007":
    read: labels
    file: format-1.marker.tif
steps:
  - name: mask
    operation: threshold
    image: nuclei
    method: manual
    value: 50
  - operation: opening
    footprint: 11/11
    unit: pixels
    space: YX
  - name: chosen
    operation: select_objects
    marker: {from: "painted: 007", read: binary}
    keep: false
  - name: grown
    operation: dilation
    footprint: box(0.5)
  - name: inner
    operation: clear_border
    sides: Y
  - name: labels
    operation: label
    connectivity: 1
  - name: table
    operation: measure_objects
    labels: labels
    intensity: signal
    unit: µm or pixels
outputs:
  - labels
  - table
  - points: labels
