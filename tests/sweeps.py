"""One known sweep in two variables, with no symmetry between them, saved in the layouts that users bring."""

import numpy as np

LX, LY = np.arange(5, 10.1, 0.5), np.arange(4, 9.1, 0.625)
FREQUENCIES = np.array([8.5, 9.0, 9.5])
RUNS = np.random.default_rng(1).permutation([(x, y) for x in LX for y in LY]).tolist()
NAMED = {"variables": {"size_x_mm": "Lx", "size_y_mm": "Ly"}}
TERMS = ((1, 1), (2, 2), (2, 1), (1, 2))


def own_phases_deg(x, y, f):
    """Of the wave along y and of that along x, each of which resonates with its own side."""
    along_y = 160 - 175 * (1 + np.tanh((y + 0.1 * x - 7.4 + 0.5 * (f - 9)) / 1.6))
    along_x = 150 - 165 * (1 + np.tanh((x + 0.05 * y - 7.7 + 0.5 * (f - 9)) / 1.5))
    return along_y, along_x


def matrix(x, y, f, turn_deg=8.0):
    """[.., reflected, incident] with y first, of a lossy cell whose axes are turned anticlockwise."""
    along_y, along_x = (0.97 * np.exp(1j * np.radians(phase)) for phase in own_phases_deg(x, y, f))
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    mixed = cos * sin * (along_x - along_y)
    terms = [[cos**2 * along_y + sin**2 * along_x, mixed], [mixed, cos**2 * along_x + sin**2 * along_y]]
    return np.moveaxis(np.array(terms), (0, 1), (-2, -1))


def term(to_mode, from_mode, x, y, f):
    return complex(matrix(x, y, f)[to_mode - 1, from_mode - 1])


def deg(value):
    return np.angle(value, deg=True)


def db(value):
    return 20 * np.log10(abs(value))


def table(titles, row, rows=None):
    rows = [(x, y, f) for x, y in RUNS for f in FREQUENCIES] if rows is None else rows
    return "\n".join([titles, *(",".join(f"{cell:.9g}" for cell in row(*one)) for one in rows)]) + "\n"


def cst(title, part, runs=RUNS, terms=TERMS, others="theta=0; phi=0; w=1"):
    """The gap is a dimension that CST works out from both sides."""
    return "".join(
        f"#Parameters = {{Lx={x}; Ly={y}; gap={24 - x - y}; {others}}}\n"
        f'#"Frequency / GHz"\t"SZmax({to_mode}),Zmax({from_mode}) ({run}) [{title}]"\n#{"-" * 50}\n'
        + "".join(f"{f}\t{part(term(to_mode, from_mode, x, y, f)):.8f}\n" for f in FREQUENCIES)
        for to_mode, from_mode in terms
        for run, (x, y) in enumerate(runs, 1)
    )


def hfss(to_mode, from_mode):
    return f"S(FloquetPort1:{to_mode},FloquetPort1:{from_mode})"


def square(corner, caption="", part=deg, unit=""):
    """The wave along y at 9 GHz, with Lx down and Ly across."""
    head = ",".join([corner, *(f"{y:g}{unit}" for y in LY)])
    return caption + table(head, lambda x: (x, *(part(term(1, 1, x, y, 9)) for y in LY)), LX[:, None])


def parts_of(terms, first, second):
    return lambda x, y, f: (x, y, f, *(part(term(*modes, x, y, f)) for modes in terms for part in (first, second)))


PLAIN = table("Lx (mm),Ly (mm),Freq (GHz),Phase TE (deg),Mag TE,Phase TM (deg),Mag TM", parts_of(TERMS[:2], deg, abs))
WHOLE = {
    "cst": [cst("Phase in Degrees", deg), cst("Magnitude", db)],
    "cst, parts": [cst("Real Part", np.real) + cst("Imaginary Part", np.imag)],
    "hfss long": [
        table(
            '"$Lx [mm]","$Ly [mm]","Freq [GHz]",'
            + ",".join(f'"ang_rad({hfss(*modes)}) [rad]","dB({hfss(*modes)}) []"' for modes in TERMS),
            parts_of(TERMS, np.angle, db),
        )
    ],
    "hfss wide": [
        table(
            '"Ly [um]",'
            + ",".join(
                f"\"{name}({hfss(*modes)}) [] - Freq='{f}GHz' Lx='{x}mm'\""
                for name in ("re", "im")
                for modes in TERMS
                for f in FREQUENCIES
                for x in LX
            ),
            lambda y: [
                1000 * y,
                *(
                    part(term(*modes, x, y, f))
                    for part in (np.real, np.imag)
                    for modes in TERMS
                    for f in FREQUENCIES
                    for x in LX
                ),
            ],
            LY[:, None],
        )
    ],
    "x and y, one cross term": [
        table(
            "Lx_mm,Ly_mm,f_GHz,phase_x_deg,mag_x,phase_y_deg,mag_y,Rxy phase (deg),Rxy (dB)",
            lambda x, y, f: (*parts_of([(2, 2), (1, 1)], deg, abs)(x, y, f), *parts_of([(2, 1)], deg, db)(x, y, f)[3:]),
        )
    ],
    "Rxx and Ryy": [
        table(
            "Lx,Ly,Freq [GHz]," + ",".join(f"Re(R{axes}),Im(R{axes})" for axes in ("yy", "xx", "xy", "yx")),
            parts_of(TERMS, np.real, np.imag),
        )
    ],
    "TE to TM": [
        table(
            "Lx,Ly,Freq [GHz],"
            + ",".join(f"Phase {what} [deg],Magnitude {what}" for what in ("TE", "TM", "TE to TM", "TM to TE")),
            parts_of(TERMS, deg, abs),
        )
    ],
}
"""The files of each layout that holds the whole matrix."""
