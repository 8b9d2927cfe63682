"""The usual names of each column, in English, in Russian and in the state register's exports.

Case, spaces and punctuation do not count, and "number", "#" and "№" are all "no". Each column has
tiers, split by `>`: where a table has two names for one column, the earlier tier wins. Names in the
tier that starts with `?` have other meanings too, and are taken only if the values fit.
"""

SYNONYMS = {
    "model": """model > mit number, рег номер типа си, регистрационный номер типа си,
        рег номер типа, регистрационный номер типа, номер в госреестре, номер госреестра, госреестр,
        номер в реестре > meter model, instrument model, device model, model no, модель,
        модель счетчика, модель прибора, модель си > meter type, instrument type, device type,
        equipment type, тип си, тип счетчика, тип прибора, тип прибора учета, тип пу,
        тип средства измерений, mit notation, марка счетчика, марка прибора > model name
        >? type, тип, марка""",
    "model_name": """model name, mit notation, тип си > mit title, наименование типа си,
        наименование си""",
    "variant": "variant > modification, mi modification, модификация, модификация си, исполнение",
    "serial": """serial > serial no, sn, ser no, meter serial, meter serial no, instrument serial,
        device serial, factory no, mi number, заводской номер, заводской номер си, зав номер,
        серийный номер, заводской номер буквенно-цифровое обозначение, заводской серийный номер,
        заводской номер счетчика, заводской номер прибора, серийный номер счетчика,
        номер заводской > meter no, meter id, instrument no, instrument id, device id, device no,
        номер счетчика, номер прибора, номер прибора учета, номер пу, номер си
        > asset no, asset id, equipment id, инвентарный номер, инв номер""",
    "batch": "batch > batch no, batch id, lot, lot no, lot id, партия, номер партии",
    "manufacturer": """manufacturer > maker, make, mfr, mfg, manufacturer name, производитель,
        изготовитель, завод-изготовитель, предприятие-изготовитель > brand, vendor""",
    "region": "region > регион > district, область, район",
    "commissioned_on": """commissioned on > commissioned, commissioning date, commission date,
        date commissioned, commissioned at, date of commissioning, in service date,
        in service since, дата ввода в эксплуатацию, ввод в эксплуатацию, введен в эксплуатацию
        > installed, installed on, installed at, install date, installation date, date installed,
        date of installation, дата установки, установлен, дата монтажа > дата ввода,
        year installed, installation year, install year, year commissioned, год установки,
        год ввода,
        год ввода в эксплуатацию""",
    "year_made": """year made > year of manufacture, manufacture year, manufacturing year, mfg year,
        year manufactured, production year, year built, год выпуска, год выпуска си,
        год изготовления, год производства > manufactured, manufactured on, manufacture date,
        date of manufacture, дата выпуска, дата изготовления""",
    "verified_on": """verified on > verification date, date of verification, date verified,
        verified at, дата поверки, дата поверки си, дата проведения поверки > test date, tested on,
        tested at, date tested, date of test, calibration date, calibrated on, cal date,
        date of calibration, inspection date, check date, дата проверки, дата испытания,
        дата испытаний, дата калибровки >? date, verified, tested, calibrated, дата, поверен""",
    "valid_until": """valid until > valid to, valid till, valid through, valid date, expiry date,
        expiration date, expires, expires on, поверка действительна до, действительна до,
        действительно до, действителен до, годен до, срок действия поверки > due date, due on,
        next due, next due date, next verification, next verification date, next test date,
        next calibration date, дата следующей поверки, дата очередной поверки, следующая поверка""",
    "removed_on": """removed on > removed, removed at, removal date, date removed, decommissioned,
        decommissioned on, retired, retired on, дата снятия, дата демонтажа, дата списания,
        дата вывода из эксплуатации, снят""",
    "certificate": """certificate > certificate no, cert no, cert, result docnum,
        номер свидетельства, свидетельство, номер свидетельства о поверке, свидетельство о поверке
        > номер документа, номер протокола""",
    "notice": """номер извещения, извещение, извещение о непригодности,
        номер извещения о непригодности""",
    "kind": """kind > verification kind, verification type, type of verification, тип поверки,
        вид поверки >? test type, test kind, type, test reason, вид, тип""",
    "stage": "stage > as found as left, found left >? этап, стадия, condition, phase",
    "result": """result > verdict, test result, verification result, calibration result, pass fail,
        as found result, result as found, результат, результат поверки, результаты поверки,
        результат проверки, заключение, вердикт, годен не годен, годен брак > outcome, conclusion
        >? status, test status, decision, статус, итог, решение""",
    "passed": """passed, pass, ok, is ok, is passed, applicability, in tolerance, пригодность,
        годность, годен, пригоден""",
    "failure_cause": """failure cause > failure reason, fail reason, cause of failure, failure mode,
        reject reason, rejection reason, причина отказа, причина брака, причина непригодности,
        причина забракования > cause, defect, дефект, неисправность""",
    "test_point": """test point > load point, test load, точка поверки, поверяемая точка,
        контрольная точка, точка контроля, точка измерения, точка нагрузки
        > point, load, flow rate, точка, нагрузка""",
    "error": """error > measured error, relative error, measurement error, meter error, rel error,
        percent error, percentage error, as found error, error as found, err, погрешность,
        относительная погрешность, отн погрешность, погрешность измерения, погрешность измерений,
        основная погрешность, измеренная погрешность, фактическая погрешность
        > absolute error, абсолютная погрешность, приведенная погрешность
        > deviation, отклонение""",
    "limit": """limit > error limit, mpe, tolerance, maximum permissible error, permissible error,
        max permissible error, allowed error, permitted error, предел, предел погрешности, допуск,
        предел допускаемой погрешности, пределы допускаемой погрешности, допускаемая погрешность,
        допустимая погрешность, предел допустимой погрешности,
        предел допускаемой относительной погрешности, предел допускаемой основной погрешности""",
    "reading": """reading > indication, indicated value, measured value, meter reading, показание,
        показания, показание си, показания си, показания счетчика, показание счетчика,
        показания прибора, измеренное значение""",
    "reference": """reference > reference value, reference reading, true value, standard value,
        показание эталона, показания эталона, эталонное значение, действительное значение,
        значение эталона >? standard, ref, эталон""",
    "interval_years": """interval years > interval, verification interval, calibration interval,
        assigned interval, test interval, мпи, межповерочный интервал, интервал,
        интервал между поверками, интервал поверки, периодичность поверки""",
    "age_years": """age years > age, age at test, years in service, возраст, срок эксплуатации,
        время эксплуатации""",
    "previous_age_years": "previous age years > previous age, prev age, предыдущий возраст",
    "tested": """tested > no tested, n tested, meters tested, units tested, total tested,
        sample size, verified, inspected, поверено, проверено, испытано, всего поверено,
        количество поверенных, число поверенных, объем выборки
        > total, count, quantity, всего, количество""",
    "failed": """failed > no failed, n failed, meters failed, units failed, failures, fails, fail,
        rejected, rejects, забраковано, не годно, непригодно, брак, отказы, отказов,
        количество забракованных, число забракованных, количество отказов, число отказов""",
}

# The names by which the state register's exports are known.
REGISTER_MODEL = "рег номер типа си, mit number"
