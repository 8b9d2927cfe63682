"""The words for verdicts, kinds and stages, and the names of months.

Each list goes through English, Russian, German, Spanish, French and Portuguese. Case, accents,
spaces and hyphens do not count. A word that could mean two things is left out.
"""

_YES = "yes, y, true, да, истина, ja, j, wahr, sí, verdadero, oui, vrai, sim, verdadeiro"
_NO = "no, n, false, нет, ложь, nein, falsch, falso, non, faux, não"
_PASS = """pass, passed, p, ok, okay, good, accept, accepted, approved, fit, conforms, conforming,
    compliant, in tolerance, within tolerance, within limits, satisfactory, acceptable, in spec,
    in limits, ✓, ✔, годен, годна, годно, годный, годные, пригоден, пригодна, пригодно, пригодный,
    соответствует, соотв, норма, в норме, в допуске, исправен, прошел, пройдена, пройден, пройдено,
    положительный, удовл, удовлетворительно, пригоден к применению, годен к применению,
    годен к эксплуатации,
    bestanden, i.o., io, in ordnung, gut, konform, erfüllt, angenommen, innerhalb der toleranz,
    apto, apta, aprobado, aprobada, aceptado, aceptada, conforme, favorable, cumple, correcto,
    satisfactorio, pasa, dentro de tolerancia,
    accepté, acceptée, réussi, bon, admis, satisfaisant, apte,
    aprovado, aprovada, aceito, aceite, satisfatório, passou"""
_FAIL = """fail, failed, failure, f, nok, not ok, ng, bad, reject, rejected, unfit, not passed,
    nonconforming, noncompliant, out of tolerance, oot, out of limits, unsatisfactory, defective,
    unacceptable, out of spec, stuck, ✗, ✘, брак, забракован, забракована, забраковано,
    не годен, не годна, не годно, негодный, негодные, непригоден, непригодна, непригодно,
    непригодный, не соответствует, не соотв, не в допуске, вне допуска, неисправен, не прошел,
    не пройдена, не пройден, не пройдено, отрицательный, неуд, неудовлетворительно, отказ,
    непригоден к применению, не годен к применению, не годен к эксплуатации,
    nicht bestanden, n.i.o., nio, nicht i.o., nicht in ordnung, durchgefallen, fehlerhaft, defekt,
    nicht konform, nicht erfüllt, zurückgewiesen, abgelehnt, schlecht, außerhalb der toleranz,
    no apto, no apta, rechazado, rechazada, reprobado, reprobada, no aprobado, no conforme,
    desfavorable, no cumple, defectuoso, fallido, no pasa, fuera de tolerancia,
    non conforme, refusé, refusée, rejeté, rejetée, échec, échoué, mauvais, défectueux,
    défavorable, inapte, hors tolérance,
    reprovado, reprovada, rejeitado, rejeitada, não conforme, não aprovado, falhou, inapto"""

WORDS = {
    "result": {"pass": f"{_PASS}, {_YES}", "fail": f"{_FAIL}, {_NO}"},
    # Under a header that asks a question, 1 and 0 answer it. Under "result", 0 may mean no fault.
    "passed": {"pass": f"{_PASS}, {_YES}, 1, 1.0, t, s", "fail": f"{_FAIL}, {_NO}, 0, 0.0"},
    "failed": {"pass": f"pass, passed, {_NO}, 0, 0.0", "fail": f"fail, failed, {_YES}, 1, 1.0"},
    "answer": {"yes": _YES, "no": _NO},
    "kind": {
        "primary": """primary, initial, first, new, new meter, acceptance, первичная, первичный,
            перв, ersteichung, erstprüfung, erstkalibrierung, primitiva, inicial, primera,
            primitive, initiale, première, primeira""",
        "periodic": """periodic, periodical, subsequent, routine, scheduled, regular,
            reverification, in service, периодическая, периодический, очередная, плановая, период,
            nacheichung, periodisch, turnus, turnusprüfung, turnuswechsel, wiederkehrend,
            wiederkehrende prüfung, periódica, periódico, périodique, subsequente""",
        "check": """check, inspection, spot check, intermediate check, sample, sampling,
            random sample, statistical sample, инспекционная, контрольная, выборочная, проверка,
            контроль, stichprobe, stichprobenprüfung, kontrolle, muestreo, muestra, inspección,
            échantillonnage, échantillon, contrôle statistique, amostragem, amostra, inspeção,
            fiscalização""",
        "complaint": """complaint, customer complaint, dispute, customer request, high bill,
            high bill complaint, referee, жалоба, по жалобе, рекламация, претензия, экспертная,
            befundprüfung, reklamation, beschwerde, reclamación, queja, réclamation, plainte,
            expertise, reclamação""",
        "after_repair": """after repair, post repair, repair, repaired, rebuilt, после ремонта,
            первичная после ремонта, послеремонтная, ремонт, nach reparatur, nach instandsetzung,
            instandsetzung, reparatur, después de reparación, tras reparación, reparación,
            después de reparación o modificación, après réparation, réparation, após reparo,
            pós-reparo, após reparação, reparo""",
    },
    "stage": {
        "as_found": """as found, found, af, as received, before, before adjustment, до,
            до регулировки, до настройки, до юстировки, до ремонта, vorher, vor justierung,
            vor justage, wie vorgefunden, antes, antes del ajuste, como se encontró, avant,
            avant ajustage, avant réglage, antes do ajuste, como encontrado""",
        "as_left": """as left, left, al, as returned, after, after adjustment, после,
            после регулировки, после настройки, после юстировки, после ремонта, nachher,
            nach justierung, nach justage, después, después del ajuste, como se dejó, après,
            après ajustage, après réglage, depois, após ajuste, depois do ajuste, como deixado""",
    },
}

MONTHS = (
    "january январь января januar jänner enero janvier janeiro",
    "february февраль февраля februar febrero février fevereiro",
    "march март марта märz maerz mrz marzo mars março",
    "april апрель апреля abril avril",
    "may май мая mai mayo maio",
    "june июнь июня juni junio juin junho",
    "july июль июля juli julio juillet julho",
    "august август августа agosto août",
    "september сентябрь сентября septiembre setiembre septembre setembro",
    "october октябрь октября oktober octubre octobre outubro",
    "november ноябрь ноября noviembre novembre novembro",
    "december декабрь декабря dezember diciembre décembre dezembro",
)
