from importlib import resources

import pandas as pd


def _load(name: str, columns: str) -> pd.DataFrame:
    with resources.files("fixedmargins.datasets").joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=0).rename_axis(columns=columns)


def load_finches() -> pd.DataFrame:
    """Darwin's finches: 13 species (rows) on 17 of the Galápagos Islands.

    The cells are Table 4 of Miller and Harrison (2013), who take them from Chen, Diaconis, Holmes and
    Liu (2005). Species and islands are named after Sanderson (2000), American Scientist 88, 332-339.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> fm.datasets.load_finches().shape
    (13, 17)
    """
    return _load("finches", "island")


def load_mammals() -> pd.DataFrame:
    """Montane mammals: 26 species (rows) in 28 mountain ranges of the American Southwest.

    The cells and the codes are Table 1 of Miller and Harrison (2013). The names behind the codes are in
    Patterson and Atmar (1986), Biological Journal of the Linnean Society 28, 65-82.
    """
    return _load("mammals", "range")


def load_lizards() -> pd.DataFrame:
    """Lizards: 20 species (rows) on 25 islands in the Gulf of California.

    The cells and the codes are Table 5 of Miller and Harrison, "A practical algorithm for exact inference
    on tables". The names behind the codes are in Manly (1995), Ecology 76, 1109-1115.
    """
    return _load("lizards", "island")


def load_galton() -> pd.DataFrame:
    """Heights of 205 married couples (Galton 1889): a 3 x 3 table of counts, husbands in rows.

    The cells are Table 6(a) of Miller and Harrison (2013).
    """
    return _load("galton", "wife")


def load_hair_eye() -> pd.DataFrame:
    """Eye colour (rows) and hair colour of 592 students: a 4 x 4 table of counts.

    The data are from Snee (1974), The American Statistician 28, 9-12. Diaconis and Efron (1985) made it the
    standard example of the conditional volume test.
    """
    return _load("hair_eye", "hair")
