"""How near the two products inside the whole-antenna solver's step come to this machine's own rates, on one core.

Each has a *floor*: its transforms at the rate of an FFT that fits the cache, and its products at the rate of
a large matrix product, or at that of reading their matrices once from memory, whichever is the slower.
"""

import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

from benchmarks.measure import machine
from ra_layout import Design, make_layout
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.solver.finite.lattice_spectrum import padded_lattice
from ra_layout.solver.finite.matrix import CellMatrix
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.reactions import tabulate_reactions
from ra_layout.solver.finite.stack_sheets import StackSheets
from ra_layout.units import Singles, wavenumber

FREQUENCY_GHZ = 9.0
_COMPLEX_FLOPS = 8
_MIXED_FLOPS = 4
"""Of one multiplication and addition: of two complex numbers, and of a real and a complex one."""


@dataclass(frozen=True)
class Arithmetic:
    """Of one product; or what the machine does in a second."""

    fft_flops: float
    product_flops: float
    matrix_bytes: float


def seconds(job: Callable[[], object]) -> float:
    return min(timeit.repeat(job, number=1, repeat=15))


def ones(*shape: int) -> Singles:
    return np.ones(shape, np.complex64)


def fft_flops(points: int) -> float:
    """The customary count."""
    return float(5 * points * np.log2(points))


def padded_fft_flops(filled: int, padded: tuple[int, ...]) -> float:
    """Of a plane with so many rows that are not empty."""
    rows, columns = padded
    return filled * fft_flops(columns) + columns * fft_flops(rows)


def machine_rates() -> Arithmetic:
    plane = ones(256, 256)
    square = ones(1000, 1000)
    large = ones(8000, 4000)
    return Arithmetic(
        fft_flops=fft_flops(plane.size) / seconds(lambda: fft.fft2(plane)),
        product_flops=_COMPLEX_FLOPS * len(square) ** 3 / seconds(lambda: square @ square),
        matrix_bytes=large.nbytes / seconds(lambda: large @ large[0]),
    )


def model_of(diameter_mm: float) -> Model:
    layout = make_layout(Design(aperture={"diameter_mm": diameter_mm}))
    with ThreadPoolExecutor(1) as pool:
        return whole_model(layout, family_of(layout, layout.band_ghz), pool)


def cells_product(model: Model) -> tuple[float, Arithmetic]:
    """The seconds of Z I = D I + U^T K U I, and what it must do."""
    reactions = tabulate_reactions(model, FREQUENCY_GHZ, may_be_rough=True)
    matrix = CellMatrix(reactions, model.weights)
    cells = model.x_mm.size
    _, modes, functions = reactions.modes.shape
    spectrum = reactions.far.spectrum
    far_modes = spectrum.shape[2]
    own = cells * functions**2
    to_and_from_modes = 2 * cells * functions * modes
    near = 2 * cells * reactions.near.blocks.size
    places = reactions.far.places
    far = 2 * spectrum.size + 2 * cells * modes * far_modes
    work = Arithmetic(
        fft_flops=2 * far_modes * padded_fft_flops(int(places.extent[0]), padded_lattice(places)),
        product_flops=_COMPLEX_FLOPS * (own + near + far) + _MIXED_FLOPS * to_and_from_modes,
        matrix_bytes=8 * own + 4 * to_and_from_modes + 2 * spectrum.nbytes,
    )
    currents = ones(cells, functions, 1)
    return seconds(lambda: matrix.times(currents)), work


def edge_product(model: Model) -> tuple[float, Arithmetic]:
    """The same for the fields of the currents in the ground and the laminate."""
    grid = model.edge_grid
    assert grid is not None
    sheets = StackSheets(model.family.cell, grid, wavenumber(FREQUENCY_GHZ))
    sources = len(sheets.on_sheets)
    fields = sources + 3 * len(model.family.cell.sheets)
    entries = sources * fields * float(np.prod(grid.padded))
    transforms = (sources + fields) * padded_fft_flops(grid.x_mm.size, grid.padded)
    currents = ones(len(sheets.z_mm), 3, *grid.covered.shape)
    return seconds(lambda: sheets.fields(currents)), Arithmetic(transforms, _COMPLEX_FLOPS * entries, 8 * entries)


def main() -> None:
    print(machine())
    threadpool_limits(1)
    rates = machine_rates()
    print(
        f"FFT {rates.fft_flops / 1e9:.0f} GFLOPS, matrix product {rates.product_flops / 1e9:.0f} GFLOPS, "
        f"memory {rates.matrix_bytes / 1e9:.0f} GB/s"
    )
    cases = [
        (edge_product, 192),
        (edge_product, 384),
        (cells_product, 192),
        (cells_product, 1200),
        (cells_product, 2700),
    ]
    for product, diameter_mm in cases:
        model = model_of(diameter_mm)
        taken_s, work = product(model)
        fft_s = work.fft_flops / rates.fft_flops
        products_s = work.product_flops / rates.product_flops
        reading_s = work.matrix_bytes / rates.matrix_bytes
        print(
            f"{product.__name__}, {model.x_mm.size:,} cells: {1e3 * taken_s:.2f} ms; FFT {1e3 * fft_s:.2f}, products "
            f"{1e3 * products_s:.2f}, memory {1e3 * reading_s:.2f}; "
            f"{taken_s / (fft_s + max(products_s, reading_s)):.1f} times the floor"
        )


if __name__ == "__main__":
    main()
