"""Other countries' headers, words, months and code pages."""

from datetime import date

import pytest

from transforms.reading.headers import recognise
from transforms.reading.spellings import words
from transforms.reading.spellings.vocabulary import WORDS

TABLES = {
    "German": "Zählertyp;Zähler-Nr.;Hersteller;Baujahr;Einbaudatum;Prüfdatum;Prüfart;Ergebnis;"
    "Messabweichung [%];Fehlergrenze;Eichfrist (Monate)\n"
    "W;7;Acme;2012;1. März 2012;15. Dez. 2020;Nacheichung;nicht bestanden;-2,5;2;72",
    "German with no umlauts": "Zaehlertyp;Seriennr.;Fabrikat;Herstelljahr;Inbetriebnahme;"
    "Pruefdatum;Pruefart;Pruefergebnis;Abweichung;Verkehrsfehlergrenze;Eichfrist\n"
    "W;7;Acme;2012;01-Mrz-2012;15.12.2020;Turnus;n.i.O.;-2,5;2;6 Jahre",
    "Spanish": "Modelo;Nº de serie;Marca;Año de fabricación;Fecha de instalación;"
    "Fecha verificación;Tipo de verificación;Resultado;Error (%);EMP;Periodicidad (años)\n"
    "W;7;Acme;2012;1 de marzo de 2012;15-dic-2020;Verificación periódica;No apto;-2,5;2;6",
    "French": "Modèle;N° de série;Fabricant;Année de fabrication;Date d’installation;"
    "Date de vérification;Type de vérification;Résultat;Erreur en %;EMT;Périodicité (mois)\n"
    "W;7;Acme;2012;1er mars 2012;mardi 15 décembre 2020;Périodique;Non conforme;-2,5;2;72",
    "Portuguese": "TipoMedidor;NumeroSerie;Fabricante;AnoFabricacao;data_de_instalacao;"
    "Data da verificação;Tipo de verificação;Resultado;Erro;Erro máximo admissível;Intervalo\n"
    "W;7;Acme;2012;1º de março de 2012;15/dez/2020;Periodica;Reprovado;-2,5;2;6 anos",
    "American": "Meter Model;Meter #;Meter Mfr;Year Built;Set Date;Meter Test Date;Test Reason;"
    "Pass/Fail;Accuracy %;Tolerance;Test Cycle\n"
    "W;7;Acme;2012;Mar 1, 2012;12/15/2020;Periodic test;Fail;97.5;2;6",
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_countrys_table_needs_no_settings(read, text):
    found = read(text)
    expected = {
        **{"model": "W", "serial": "7", "manufacturer": "Acme", "year_made": 2012},
        **{"commissioned_on": date(2012, 3, 1), "verified_on": date(2020, 12, 15)},
        **{"kind": "periodic", "result": "fail", "error": -2.5, "limit": 2, "interval_years": 6},
    }
    assert found.records.select(*expected).to_dicts() == [expected]
    assert not found.kinds


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Поверка до", "valid_until"),
        ("Действ. до", "valid_until"),
        ("№ реестра", "model"),
        ("Meter Installation Date", "commissioned_on"),
        ("Meter Manufacturer", "manufacturer"),
        ("Дата установки счетчика", "commissioned_on"),
        ("Número de serie del contador", "serial"),
        ("Date de pose du compteur", "commissioned_on"),
        ("Prüfdatum (TT.MM.JJJJ)", "verified_on"),
    ],
)
def test_common_headers(header, column):
    assert recognise(header)[0].column == column


@pytest.mark.parametrize("header", ["СИ пригодно", "Meter Status", "Meter Reference", "Zähler"])
def test_headers_that_name_nothing(header):
    assert not recognise(header)


def test_two_languages_in_one_table_are_no_rivals(read, table):
    assert read(table(Seriennummer=["1"], **{"Serial No": ["2"]}))["serial"] == ["2"]


def test_no_word_means_two_things():
    for vocabulary, meanings in WORDS.items():
        for ours, listed in meanings.items():
            assert {words.read_word(vocabulary, word) for word in listed.split(",")} == {ours}


@pytest.mark.parametrize(
    "months",
    [
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "ene feb mar abr may jun jul ago sept oct nov dic",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "jan fev mar abr mai jun jul ago set out nov dez",
    ],
)
def test_months(read, table, months):
    found = read(table(verified_on=[f"3 {month} 2021" for month in months.split()]))
    assert found["verified_on"] == [date(2021, month, 3) for month in range(1, 13)]


def test_dotnet_dates(read, table):
    cells = [
        "/Date(1592179200000)/",
        "\\/Date(1592172000000+0200)\\/",
        "/Date(1592265599000-0500)/",
    ]
    found = read(table(verified_on=cells, valid_until=["/Date(-62135596800000)/"] * 3))
    assert (found["verified_on"], found["valid_until"]) == ([date(2020, 6, 15)] * 3, [None] * 3)


NAMES = {
    "cp1250": [
        *("Łódź-Wodomierz", "Część", "Wodomierz skrzydełkowy", "Białystok", "Gdańsk", "Śląsk"),
        *("Częstochowa", "Měřič tepla", "Vodoměr Plzeň", "Elektroměr", "Vízmérő Győr", "Čakovec"),
        *("WROCŁAW", "Ciepłomierz", "Przepływomierz duży", "Příbram", "Poznań"),
    ],
    "cp1252": [
        *("Modèle électrique", "Año Cataluña", "São João", "Größe m³", "Måler Sør", "Città"),
        *(
            "Hidrômetro nº 3",
            "Compteur d’eau",
            "Straße",
            "Instalação",
            "Genève",
            "Compteur à eau",
            "Prix £5",
        ),
    ],
    "cp1251": ["СГБМ", "СВ-15 Бетар", "Нева", "ВСКМ 90", "СЭТ-4ТМ", "Счётчик №5", "Пульсар"],
    "gbk": [
        *("水表", "电能表", "宁波水表", "智能燃气表", "三川智慧", "单相电子式电能表", "华立科技"),
        *("威胜集团", "超声波热量表", "北京", "合格", "A型电表", "杭州海兴", "旋翼式冷水表"),
    ],
    "cp932": ["水道メーター", "愛知時計電機", "電力量計", "ガスメーター", "東京", "大崎電気 ｽﾏｰﾄ"],
    "cp949": [
        "수도계량기",
        "전력량계",
        "가스미터",
        "한국전력",
        "서울",
        "디지털 수도미터",
        "합격",
        "대성",
    ],
}


@pytest.mark.parametrize(
    ("encoding", "name"), [(e, n) for e, names in NAMES.items() for n in names]
)
def test_a_code_page_is_told_from_one_name(read, table, encoding, name):
    assert read(table(model=[name]).encode(encoding))["model"] == [name]


@pytest.mark.parametrize(("encoding", "names"), NAMES.items())
def test_a_code_page_is_sure_from_several_names(read, table, small_blocks, encoding, names):
    found = read(table(model=names).encode(encoding))
    assert (found["model"], found.kinds) == (names, set())


def test_a_doubtful_code_page_is_named_with_its_rival(read, table):
    found = read(table(model=["Gdańsk"]).encode("cp1250"))
    assert found.kinds == {"encoding_in_doubt"}
    assert "taken as Windows-1250" in found.warnings
    assert "could be Windows-1252" in found.warnings
