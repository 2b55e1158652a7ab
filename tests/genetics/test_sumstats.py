"""Each layout of summary statistics is written here from the same simulated effects, and must read back as them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from sleepnet.downstream.genetics.summaries.alignment import Tally, Variants, _shared, match, orient
from sleepnet.downstream.genetics.summaries.reading import read_sumstats, trait_names
from sleepnet.errors import InputError

COUNT = 60
COMPLEMENT = str.maketrans("ACGT", "TGCA")


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(0)
    alleles = rng.choice(["AC", "AG", "CT", "TG", "GA"], COUNT)
    table = pd.DataFrame({"SNP": [f"rs{number}" for number in range(COUNT)], "CHR": rng.integers(1, 23, COUNT)})
    table = table.assign(BP=rng.integers(1e4, 1e8, COUNT), A1=[a for a, _ in alleles], A2=[a for _, a in alleles])
    table = table.assign(FRQ=rng.uniform(0.05, 0.95, COUNT), N=5000, BETA=rng.normal(0, 0.05, COUNT), SE=0.02)
    return table.assign(Z=table["BETA"] / 0.02, P=2 * norm.sf(abs(table["BETA"]) / 0.02))


def layouts(t):
    odd = t.index % 2 == 1
    ref, alt = t.A2.where(odd, t.A1), t.A1.where(odd, t.A2)
    plink = {"#CHROM": t.CHR, "POS": t.BP, "ID": t.SNP, "REF": ref, "ALT": alt, "A1": t.A1, "OBS_CT": t.N}
    catalog = {"chromosome": t.CHR, "base_pair_location": t.BP, "effect_allele": t.A1, "other_allele": t.A2}
    return {
        "ours": t,
        "ldsc": t[["SNP", "A1", "A2", "Z", "N"]],
        "plink2_linear": pd.concat(
            [
                pd.DataFrame(plink | {"TEST": "ADD", "BETA": t.BETA, "SE": t.SE, "NEG_LOG10_P": -np.log10(t.P)}),
                pd.DataFrame(plink | {"TEST": "age", "BETA": 1, "SE": 0.1, "NEG_LOG10_P": 23}),
            ]
        ),
        "plink2_logistic": plink | {"OR": np.exp(t.BETA), "LOG(OR)_SE": t.SE, "Z_STAT": t.Z, "P": t.P},
        "plink1": t[["CHR", "SNP", "BP", "A1"]].assign(TEST="ADD", NMISS=t.N, BETA=t.BETA, STAT=t.Z, P=t.P),
        "catalog": catalog | {"beta": t.BETA, "standard_error": t.SE, "rsid": t.SNP, "n": t.N},
        "catalog_without_errors": catalog | {"beta": "NA", "odds_ratio": np.exp(t.BETA), "p_value": t.P, "n": t.N},
        "catalog_harmonised": {"hm_rsid": t.SNP, "hm_other_allele": t.A2, "hm_effect_allele": t.A1, "hm_beta": t.BETA}
        | {"effect_allele": t.A2, "other_allele": t.A1, "beta": -t.BETA, "standard_error": t.SE, "n": t.N},
        "neale": {
            "variant": t.CHR.astype(str) + ":" + t.BP.astype(str) + ":" + t.A2 + ":" + t.A1,
            "minor_allele": t.A1.where(t.FRQ < 0.5, t.A2),
            "minor_AF": np.minimum(t.FRQ, 1 - t.FRQ),
        }
        | {"n_complete_samples": t.N, "beta": t.BETA, "se": t.SE, "tstat": t.Z, "pval": t.P},
        "metal": {"MarkerName": t.SNP, "Allele1": t.A1.str.lower(), "Allele2": t.A2.str.lower(), "Freq1": t.FRQ}
        | {"Effect": t.BETA, "StdErr": t.SE, "N_cases": 1000, "N_controls": 4000},
        "saige": {"MarkerID": t.SNP, "Allele1": t.A2, "Allele2": t.A1, "AF_Allele2": t.FRQ, "BETA": t.BETA}
        | {"SE": t.SE, "Tstat": 99 * t.Z, "N": t.N},
    }


def test_every_layout_gives_the_same_effects(truth, tmp_path):
    expected, _ = read_sumstats(truth, "truth")
    for name, columns in layouts(truth).items():
        path = tmp_path / f"{name}.tsv.gz"
        if name == "plink1":  # padded with spaces
            (path := tmp_path / "plink.assoc.linear").write_text(columns.to_string(index=False, float_format="%.8g"))
        else:
            pd.DataFrame(columns).to_csv(path, sep="\t", index=False)
        found, tally = read_sumstats(path, name)
        rows, other_rows = match(found, expected, tally, check_build=True)
        table = found.rows(rows).table
        assert list(other_rows) == list(range(COUNT)), name
        assert (orient(table, expected.table, tally, "drop") == 1).all(), name
        for column in table.columns.intersection(["z", "beta", "se", "frequency"]):
            assert table[column].tolist() == pytest.approx(expected.table[column].tolist(), rel=1e-5), (name, column)
        assert (table["n"] == 5000).all()


def test_rows_without_a_test_and_repeated_ids_are_counted(truth, tmp_path):
    table = pd.concat([truth, truth[:2]])[["SNP", "A1", "A2", "Z", "N"]].astype(object)
    table.iloc[5:8, 1:] = None  # as LDSC leaves them
    table.to_csv(tmp_path / "a.sumstats", sep="\t", index=False)
    found, tally = read_sumstats(tmp_path / "a.sumstats", "a")
    match(found, read_sumstats(truth[:50], "b")[0], tally, check_build=True)
    assert tally.left_out == {"without a test": 3, "listed more than once": 4, "not in b": 10}
    assert tally.table()["remaining"].tolist() == [62, 59, 55, 45]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns=["A1"]), "no column gives the effect allele"),
        (lambda t: t.drop(columns=["BETA", "Z"]), "no column gives a signed test"),
        (lambda t: t.drop(columns="Z").assign(BETA=np.exp(t.BETA)), "what its p values imply.*odds ratios"),
        (lambda t: t.drop(columns=["Z", "P"]).assign(BETA=np.exp(t.BETA)), "lie around 1.*odds ratios"),
        (lambda t: t.assign(P=-np.log10(t.P)), "p column holds"),
        (lambda t: t.assign(FRQ=100 * t.FRQ), "frequency column holds"),
        (lambda t: t.assign(N=["many", *t.N[1:]]), "row 2 of column 'N' holds 'many'"),
        (lambda t: t[:0], "no row has"),
    ],
)
def test_files_that_would_mislead_are_refused(truth, tmp_path, change, message):
    change(truth).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        read_sumstats(tmp_path / "t.csv", "t")


def test_another_build_is_refused_unless_ids_are_to_be_trusted(truth):
    (first, tally), (moved, _) = read_sumstats(truth, "a"), read_sumstats(truth.assign(BP=truth.BP + 7000), "b")
    with pytest.raises(InputError, match="another genome build than b"):
        match(first, moved, tally, check_build=True)
    assert len(match(first, moved, tally, check_build=False)[0]) == COUNT


def signs(first, second, palindromes, frequencies=(0.2, 0.2)):
    tables = [
        pd.DataFrame({"SNP": "v", "A1": [a for a, _ in pairs], "A2": [a for _, a in pairs], "Z": 1.0, "FRQ": frequency})
        for pairs, frequency in zip((first, second), frequencies, strict=True)
    ]
    return orient(*(read_sumstats(table, "t")[0].table for table in tables), Tally("", "", 0), palindromes).tolist()


@given(st.permutations("ACGT"), st.booleans(), st.booleans(), st.sampled_from([0.1, 0.4, 0.7]))
def test_swapping_turns_an_effect_and_the_other_strand_does_not(bases, swap, flip, frequency):
    alleles = "".join(bases[:2])
    other = (alleles[::-1] if swap else alleles).translate(COMPLEMENT if flip else {})
    frequencies = frequency, 1 - frequency if swap else frequency
    assert signs([alleles], [other], "by_frequency", frequencies) == [-1 if swap else 1]


def test_palindromes_indels_and_other_alleles():
    first, second = ["AT", "AG", ("A", "AT"), ("A", "AT")], ["TA", "AC", ("AT", "A"), ("A", "AG")]
    assert signs(first, second, "drop") == [0, 0, -1, 0]
    assert signs(["AT"], ["AT"], "by_frequency", (0.2, 0.45)) == [0]
    assert signs(["AT"] + ["AG"] * 30, ["TA"] + ["GA"] * 30, "as_the_others")[0] == -1
    assert signs(["AT"] + ["AG"] * 30, ["TA"] + ["GA", "TC"] * 15, "as_the_others")[0] == 0


def test_traits_are_named_by_their_files():
    paths = ["a/sleep.sumstats.gz", "b/sleep.tsv.gz", "21001_irnt.gwas.tsv.bgz"]
    assert trait_names(paths, "xyz") == ["a/sleep", "b/sleep", "21001_irnt.gwas"]
    with pytest.raises(InputError, match="given twice"):
        trait_names(["a.tsv", "a.tsv"], "xy")


IDS = st.lists(st.sampled_from(["rs1", "rs2", "rs3", "rs99999999999", "rs123456789012345", "rs", "1:5", "x1", None]))


@given(IDS, IDS)
def test_ids_match_where_each_table_has_them_once(one, other):
    first, second = (Variants("", pd.DataFrame({"id": pd.array(ids, "string[pyarrow]")})) for ids in (one, other))
    tally = Tally("", "", len(one))
    rows, other_rows = match(first, second, tally, check_build=True)
    once = [name for name in other if name and one.count(name) == other.count(name) == 1]
    assert [one[row] for row in rows] == [other[row] for row in other_rows] == once
    repeated = sum(name is not None and name in other and name not in once for name in one)
    assert tally.left_out.get("listed more than once", 0) == repeated and tally.remaining == len(once)


def test_keys_too_large_to_carry_their_rows_match_too():
    rows, other_rows, repeated = _shared(np.array([2**62, 5, 5, 7, 7, 5, 2**62]), 4)
    assert (rows.tolist(), other_rows.tolist(), repeated) == ([3, 0], [0, 2], 2)


def test_an_empty_variant_column_is_passed_over(tmp_path):
    (tmp_path / "a.tsv").write_text("SNP\tA1\tA2\tZ\tvariant\nrs1\tA\tC\t1.5\tNA\nrs2\tG\tT\t-1\tNA\n")
    assert read_sumstats(tmp_path / "a.tsv", "a")[0].table[["id", "z"]].to_numpy().tolist() == [
        ["rs1", 1.5],
        ["rs2", -1],
    ]
