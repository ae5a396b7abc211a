"""Make photographs of a 2D run that stored its particles: dark cells, seen by a poor camera.

    python jobs/fit/photograph.py RESULTS FOLDER

They are drawn from the cells themselves, so they share neither the grid nor the smoothing of the
density that `fit` reads. The seed sets the contrast, lamp, blur and noise.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import plankton_hpc

PIXEL = 0.03  # in the model's units
COLUMNS, ROWS = 320, 300


def photograph(positions: np.ndarray, folder: Path, seed: int) -> list[Path]:
    """Write an 8-bit PNG for each frame of `positions` [time, cell, axis]."""
    generator = np.random.default_rng(seed)
    depth = np.exp(generator.uniform(np.log(0.2), np.log(0.8)))  # of evenly spread cells
    blur, noise = generator.uniform(1.5, 4), generator.uniform(0.02, 0.1)
    lamp, paths = uneven_lamp(generator), []
    edges = [PIXEL * np.arange(count + 1) for count in (ROWS, COLUMNS)]
    folder.mkdir(parents=True, exist_ok=True)
    for frame, (x, y) in enumerate(positions.transpose(0, 2, 1)):
        cells = gaussian_filter(np.histogram2d(y, x, edges)[0], blur)[::-1]
        light = lamp * generator.normal(1, 0.03) * np.exp(-depth * cells / cells.mean())
        light *= generator.normal(1, noise, light.shape)
        paths.append(folder / f"frame_{frame}.png")
        Image.fromarray(np.round(200 * light).clip(0, 255).astype(np.uint8)).save(paths[-1])
    return paths


def uneven_lamp(generator: np.random.Generator) -> np.ndarray:
    """A bright spot off the middle, which falls to about a half in the far corner."""
    x, y = (np.linspace(-1, 1, count) - generator.uniform(-0.5, 0.5) for count in (COLUMNS, ROWS))
    return (1 + generator.uniform(0.05, 0.2) * np.add.outer(y**2, x**2)) ** -2


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", help="the folder of a run")
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    particles = plankton_hpc.open_results(arguments.results).member("particles")
    photograph(particles["position"], arguments.folder, arguments.seed)
    print(f"--pixel {PIXEL} --times {','.join(f'{time:g}' for time in particles['time'])}")
