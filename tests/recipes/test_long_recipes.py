"""The work of a recipe grows with the number of its steps, and not with its square."""

import cProfile
import pstats

import numpy as np
import pytest

import napari_morphology as nm


def calls_for(count, folder):
    (folder / "long.yaml").write_text("format: 1\nsteps:\n" + "- operation: complement\n" * count)
    with cProfile.Profile() as profile:
        recipe = nm.Recipe.load(folder / "long.yaml")
        recipe.save(folder / "saved.yaml")
        recipe.export(folder / "long.py")
        results = recipe.run(nm.CalibratedImage(np.uint8([[1, 2]]), "YX"))
    assert results[f"complement_{count}"].data.tolist() == [[1, 2]]
    return pstats.Stats(profile).total_calls


def test_four_times_the_steps_take_four_times_the_calls(tmp_path):
    calls_for(2, tmp_path)
    assert calls_for(600, tmp_path) < 4.05 * calls_for(150, tmp_path)


def test_many_steps_are_listed_in_an_error_and_not_taken_for_operations(tmp_path):
    steps = "".join(f"- {{name: Step{number}, operation: complement}}\n" for number in range(50))
    (tmp_path / "long.yaml").write_text(f"format: 1\nsteps:\n{steps}")
    with pytest.raises(nm.MorphologyError, match=r"mean Step7\?.* Step0, Step1, .* and 10 more"):
        nm.Recipe.load(tmp_path / "long.yaml").step("step7")
