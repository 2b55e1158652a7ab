"""`sleepnet heritability`: heritability, enrichment and genetic correlation from summary statistics."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from sleepnet.cli.after_gwas import finish, keywords
from sleepnet.cli.call import Call
from sleepnet.downstream.genetics import estimate_heritability
from sleepnet.report.heritability import write_heritability_report
from sleepnet.report.page import prepare_drawing


def run(call: Call) -> int:
    with ThreadPoolExecutor(1) as aside:
        if call.settings["report"]:
            aside.submit(prepare_drawing)
        result = estimate_heritability(call.paths, save_scores_as=call.out / "ld_scores", **keywords(call))
    return finish(call, result, ("heritability", "correlations", "enrichment"), write_heritability_report)
