"""Made-up sheets, in the headings and words of membership systems and club secretaries."""

import shlex
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tapgate_tools.sheets import group_cells, reading
from tapgate_tools.sheets.listing import Hints, SiteFacts
from tapgate_tools.sheets.questions import Unanswered

TODAY = date(2027, 3, 25)
ISO, DOTS, SLASHES = "2027-12-31|2026-12-31", "31.12.2027|31.12.2026", "31/12/2027|31/12/2026"
CHINESE = "2027年12月31日|2026年12月31日"


def columns(text):
    """Each line is `headings = the cell of Ada, who is in | the cells of people who are out`."""
    lines = (line.split(" = ") for line in text.strip().splitlines())
    return [(heading.strip(), cells) for headings, cells in lines for heading in headings.split(";")]


PLAIN = columns(f"""
    Paid until; Paid through; Paid to; Paid thru; Dues paid through; Paid up to; Member until = {ISO}
    Membership expires; Membership End Date; Membership Expiration Date; Exp. date; Access until = {ISO}
    Renewal due; Renewal date; Next renewal; Subscription ends; current_period_end; expirationTime = {ISO}
    Current Period End (UTC); Good through; Validity; Active until; Contract end; Expires (UTC) = {ISO}
    Mitglied bis; Bezahlt bis; Beitrag bezahlt bis; Mitgliedschaft endet am; Ende der Mitgliedschaft = {DOTS}
    Vertragsende; Läuft ab am; Gueltig bis; Zutritt bis; Enddatum; Gültigkeit = {DOTS}
    Fin d'adhésion; Date de fin; Date d'expiration; Payé jusqu'au; Échéance; Fin de validité = {SLASHES}
    Adhérent jusqu'au; Valable jusqu'au; Date de fin de cotisation; Expire le = {SLASHES}
    Pagado hasta; Fecha de vencimiento; Válido hasta; Socio hasta; Caducidad; Fecha fin; Vigencia = {SLASHES}
    Lid tot; Betaald tot; Geldig tot; Geldig t/m; Einddatum; Vervaldatum; Einde lidmaatschap = {SLASHES}
    到期日; 到期时间; 会员到期日期; 有效期; 截止日期; 缴费至; 会员有效期至; 过期时间 = {CHINESE}
    Date left; Leaving date; Cancelled on; Canceled At (UTC); Termination date = |2026-12-31
    Austritt; Austrittsdatum; Gekündigt zum; Date de radiation; Fecha de baja; Opgezegd per = |31.12.2026
    退会日期; 离职日期 = |2026/12/31
    Suspended until; Banned until; Gesperrt bis; Suspendu jusqu'au; Geschorst tot = 2026-12-31|2027-12-31
    Banned on; Gesperrt seit; Blocked since = |2026-12-31
    Membership start date; Access from; Mitglied ab; Geldig vanaf; Fecha de inicio = 2026-12-31|2027-12-31
    Status; Membership status; Member Status; Account status = Active|Lapsed|Pending - New|Suspended|Archived
    Status = Current|Expired|Cancelled|Deceased|Pending|Awaiting Payment|Resigned|Former member|Left
    Status = Grace|Not active|No longer a member|Non-member|Ex-member|On hold|Frozen|Terminated|INACTIVE
    Subscription status = trialing|past_due|canceled|unpaid|incomplete_expired|paused
    Status = Life member|Expired 2025|Left 03/2026|Pending - Level change|Pending approval|Waitlisted
    Payment status; Dues status; Dues; Fee paid = Paid|Unpaid|Overdue|Not paid|In arrears
    Standing; Member standing; State; Membership state; Membership = Good standing|Lapsed|Barred
    Membership level; Member type; Membership = Full|Lapsed|Former member
    Membership enabled; Paid; Paid up?; Dues paid; Member; Current member; Access; Is member = Yes|No|FALSE|0
    Member = 1|0
    Active; Paid = ✓|✗|x
    Suspended member; Archived; Barred; Cancelled; Left; Overdue; is_blocked; Locked out = No|Yes|TRUE|1
    Not paid; No access; Nicht bezahlt = No|Yes
    Status; Mitgliedsstatus; Mitgliedschaft = aktiv|ausgetreten|gekündigt|ruhend|verstorben|gesperrt|inaktiv
    Beitragsstatus; Zahlungsstatus; Beitrag = bezahlt|offen|nicht bezahlt|im Rückstand|überfällig
    Beitrag bezahlt; Mitglied; Zutritt; Aktives Mitglied = ja|nein|FALSCH
    Hausverbot; Ausgetreten; Gekündigt; Sperre = nein|ja|x
    Statut; État; Statut de l'adhésion = Actif|Expiré|Résilié|Radiée|Suspendu|En attente|Ancien membre|Décédé
    Cotisation; Statut cotisation = À jour|Non à jour|Impayée|En retard|Non payée
    Cotisation payée; À jour de cotisation; Adhérent = Oui|Non|FAUX
    Estado; Situación; Estado del socio = Activo|Baja|Dado de baja|Caducado|Vencida|Suspendido|Moroso|Inactiva
    Cuota pagada; Al corriente; Pagado = Sí|No|FALSO
    Status; Lidstatus; Status lidmaatschap = Actief|Opgezegd|Verlopen|Geschorst|Oud-lid|Geroyeerd|Niet actief
    Betaald; Contributie betaald; Actief; Lid = Ja|Nee|ONWAAR
    Geblokkeerd; Opgezegd = nee|ja
    状态; 会员状态; 账户状态 = 正常|已过期|已注销|冻结|停用|退会|欠费|无效|未激活|待审核|已到期|黑名单
    缴费状态 = 已缴费|未缴费|欠费
    是否有效; 是否缴费; 是否启用 = 是|否
    黑名单; 是否停用 = 否|是
    Laufzeitende = {DOTS}
    Afmelddatum = |31-12-2026
    Situación = Alta|Baja temporal|Baja definitiva
    會籍狀態 = 有效|停權
    在职状态 = 在职|离职
    是否在籍 = 是|否
    Blocked = active|blocked
    会费 = 已交|未交
    Cuota = abonada|devuelta
    Banned = |permanent|temporary|life
    Stato = Attivo|Scaduto|Sospeso
""")
ASKED = columns(f"""
    Good for; Voimassa; Betalt t.o.m.; Insurance expires; Next payment; Due date; Fällig am; Paid = {ISO}
    Last day at the club; Induction valid until; Prochain paiement; Próximo pago; 下次缴费 = {ISO}
    valid_untill; Key return = {ISO}
    Timeout until (ban); On leave until = 2026-12-31|2027-12-31
    Balance due; Amount owed; Arrears; Offener Betrag; Reste à payer; Deuda; Openstaand; 欠费金额 = 0,00|45,00
    Balance; Outstanding = $0.00|$45.00|($45.00)
    Amount paid; Beitrag 2027; Cotisation 2027; Cuota 2027 = 60 €|0 €|
    2027; Renewed for 2027; Subs 26/27; Paid = x|
    Allowed upstairs; Not banned; Fee settled yes/no = Y|N
    Approved by board; Zugangsberechtigung; Workshop access; Front Door = Y|N
    Do not admit; Workshop ban yes/no = no|yes
    Banned - no access; No workshop access; Banned from workshop = no|yes
    Cancel at period end; Payment failed = no|yes
    Ban reason; Sperrgrund; Motif de radiation = |fighting
    Notes; Comments; Tags; Info = has a locker|BANNED - do not admit|membership cancelled by phone
    Notes = left-handed|left 2026
    Bemerkung = Vorstand|hat gekündigt|Hausverbot seit Mai
    Remarques; Observaciones; Opmerkingen; 备注 = ok|a démissionné|dado de baja|heeft opgezegd|会员已过期
    Jäsenyys; Phase; Card status = active|cancelled|lost
    Status; Statut; 状态 = active|on leave|passiv|Active - cancels in May|Paid 2023|3|
    Status = |Erloschen (Umzug)|Eronnut
    Access level; Membership; Zugang = 24/7|None|keine|No
    Club status; Phase = aktiv|Sabbatjahr
    Days left; Visits remaining; 剩余次数 = 30|0
    Role; Sorte = Full|Former|Baja|Left|did not renew
    Runs out; Laufzeit; Stopdatum = {ISO}
    Good for = 46752|45000
    Dad's "fee" $paid; Subscription; Account = yes|no
    Groups = staff|Lapsed|staff, Former members
    Paid until = 2027-12-31||never
    Enrolled to; Training; Registration = {ISO}
    Profile status; Status changed to; Mobile access = Active|Suspended
    Registration status = Registered|Deregistered
    Ban type; Kündigungsart = |permanent
    Number of unpaid invoices; Months behind = 0|3
    Fee waived or paid; Réinscrit = yes|no
    Account closed; Waiting list; Pending; Abgemeldet; Recibo devuelto = no|yes
    Moved out; Dropped; Withdrawal date; Fob returned; Abgang; Lid af; Uit dienst = |2026-06-30
    2027; March = paid|
    Dues paid = cash|
    Stage = Member|Pending
    Status; Club status = active|S|T|X|O
    Mobile pass expires; Country club membership ends = {ISO}
    Out; Au = |2019-01-01
    Profile disabled = no|yes
    Vereinsstatus = 1|0
    Club status; Mem. stat. = ok|EXP
    Notes = |hasn't paid since March|owes 3 months|membership ended in June|died in March|zahlt nicht|已拉黑
    Suspended; Suspension; Ban status = |active
""")
HARMLESS = columns("""
    Birthday; Date of birth; DOB; Geburtsdatum; Date de naissance; Geboortedatum; 生日 = 03/04/85|25/12/04
    Joined; Join date; Member since; Created on; Last login; Induction date = 2019-05-01|2027-04-01
    Eintritt; Mitglied seit; Date d'adhésion; Fecha de alta; Lid sinds; 入会日期 = 01.05.2019|13.04.2027
    Renewal date last changed; Level last changed; Liittynyt; Syntymäaika = 2019-05-01|2026-04-01
    Newsletter; Subscribed to emails; Nieuwsbrief; Photo consent; Vegetarian; Auto-renew; Keyholder = yes|no
    Access to profile by others; Administrator; Terms of use accepted; Email disabled; Fee waived = Yes|No
    Newsletter status; Email Marketing Status = subscribed|cancelled
    Status; Marital status = single|married
    Status; Statut; Type; Membership level = Student|Staff||Honorary
    State; Estado; County = OK|IN|CA|Jalisco
    ZIP; Locker; Kundenkennung; Anzahl = 46471|90210
    Payment method; Payment; Zahlungsart; Mode de paiement = cash|direct debit|PayPal
    Fee; Beitrag; Monthly dues = 25.00|12,50 €
    Balance; Balance due = 0.00|0|
    Handedness; Side = right|left
    Notes = left-handed|has a key|
    Emergency contact; Town; Company = Ban Ki|Banbury|Grace Church
    Department; Abteilung; Band; Bar duty; Weekend; Attendance = Sales|Payroll
    Induction; Form = A|pending
    Last active; Last access = 2026-05-01|2026-06-01
    Gender; Sex = F|M
    Geb.; D.O.B.; F. nac. = 01.02.55|13.02.30
    Credit card expiry; Passport expiry = 2027-06-30|2026-06-30
    Billing name = Ada Ltd|Cleo
    Disability = none|wheelchair
    Vorsitzende; Studierende = ja|nein
    Graduation year = 2027|2029
    Access granted; Card issued = 2019-05-01|2026-04-01
""")


def read(tmp_path, content, answers=None):
    path = tmp_path / "list.csv"
    path.write_text(content, "utf-8")
    listing = reading.read(path, Hints(columns=answers or {}, site=SiteFacts(TODAY)))
    assert not listing.problems
    return listing


def sheet(heading, cells):
    rows = [f"Ada {'I' * n}\t{cell}\t555" for n, cell in enumerate(cells.split("|"))]
    return "\n".join([f"Name\t{heading}\tPhone", *rows])


def admitted(listing):
    def is_in(values):
        in_time = (values.get("valid_from") or TODAY) <= TODAY <= (values.get("valid_until") or TODAY)
        return in_time and not values.get("revoked") and all(values.get("group_flags", {}).values())

    return [row.name for row in listing.rows if is_in(row.values)]


@pytest.mark.parametrize(("heading", "cells"), PLAIN)
def test_a_plain_column_is_used(tmp_path, heading, cells):
    assert admitted(read(tmp_path, sheet(heading, cells))) == ["Ada"]


@pytest.mark.parametrize(("heading", "cells"), ASKED)
def test_a_doubtful_column_stops_and_the_advice_admits_nobody(tmp_path, heading, cells):
    answers = {}
    for _ in range(4):
        try:
            listing = read(tmp_path, sheet(heading, cells), answers)
        except Unanswered as stop:
            assert "ignore" not in str(stop)
            for question in stop.questions:
                subject, _, answer = shlex.split(question.option)[1].rpartition("=")
                answers[subject] = answer
    assert answers
    assert admitted(listing) == ([] if (heading, cells[0]) == ("Status", "|") else ["Ada"])


@pytest.mark.parametrize(("heading", "cells"), HARMLESS)
def test_a_harmless_column_passes_with_a_note(tmp_path, heading, cells):
    listing = read(tmp_path, sheet(heading, cells))
    assert all(not row.values for row in listing.rows)
    assert f"'{heading}'" in listing.notes[-1]


EXPORTS = {
    "a treasurer's columns beside the last day": "Name,Last paid,Monthly fee,Paid until\n"
    "Ada,2027-03-01,0.00,2027-12-31\nBo,2026-03-01,25.00,2026-12-31\n",
    "Wild Apricot, every column": """\
User ID,First name,Last name,Organization,Email,Phone,Group participation,Archived,Subscribed to emails,\
Event registrant,Member,Suspended member,Donor,Terms of use accepted,Last login,Created on,Balance,\
Total donated,Membership enabled,Membership level,Membership status,Member since,Renewal due,\
Renewal date last changed,Level last changed,Access to profile by others,Notes
5101,Ada,,,a@example.org,555,Laser,No,No,No,Yes,No,No,Yes,14 Mar 2027 09:12:00,02 Jan 2020,0.00,5.00,Yes,\
Life,Active,02 Jan 2020,Never,,02 Jan 2020,No,
5102,Bo,,,b@example.org,555,,Yes,Yes,No,Yes,No,No,Yes,Never,02 Jan 2020,0.00,0.00,Yes,\
Full,Active,02 Jan 2020,02 Jan 2028,02 Jan 2027,,Yes,
5103,Cleo,,,c@example.org,555,,No,Yes,Yes,No,No,Yes,No,Never,02 Jan 2020,0.00,9.00,No,,,,,,,Yes,
""",
    "CiviCRM": """\
Contact ID,Display Name,Membership Type,Member Since,Membership Start Date,Membership Expiration Date,\
Membership Status,Source,Is Pay Later,Test,Do Not Email
7,Ada,General,2020-01-02,2027-01-02,2028-01-01,New,Online,0,0,1
8,Bo,Student,2020-01-02,2027-01-02,2028-01-01,Cancelled,Online,0,0,0
9,Cleo,Student,2020-01-02,2026-01-02,2027-01-01,Grace,Cheque,0,0,0
""",
    "a German club": """\
Mitglieds-Nr.;Anrede;Vorname;Nachname;Straße;PLZ;Ort;Geburtsdatum;Eintritt;Austritt;Beitragsart;IBAN
17;Frau;Ada;;Weg 1;46471;Wesel;03.04.1985;01.01.2010;;Erwachsene;DE00
18;Herr;Bo;;Weg 2;10115;Berlin;13.04.1965;01.01.1998;31.12.2026;Rentner;DE00
""",
    "a French association": """\
N° adhérent;Nom complet;Courriel;Date d'adhésion;Statut;Formule;Montant
A-17;Ada;a@example.org;14/09/2026;Validé;Plein tarif;30,00
A-18;Bo;b@example.org;14/09/2026;Annulé;Réduit;15,00
""",
    "a Spanish club": """\
Nº socio;Nombre y apellidos;Fecha de alta;Fecha de baja;Forma de pago;Estado
17;Ada;14/09/2020;;Transferencia;Alta
18;Bo;14/09/2020;;Efectivo;Baja
""",
    "a Dutch club": """\
Lidnummer;Volledige naam;Lid sinds;Lid tot;Betaalwijze;Nieuwsbrief
17;Ada;14-09-2020;;Incasso;nee
18;Bo;14-09-2020;31-12-2026;Contant;ja
""",
    "a Chinese gym": """\
序号,会员编号,会员姓名,性别,手机号,入会日期,到期日期,会员状态
1,M017,Ada,女,555,2026/3/1,2028/3/1,正常
2,M018,Bo,男,555,2026/3/1,2028/3/1,冻结
3,M019,Cleo,女,555,2025/3/1,2026/3/1,正常
""",
    "subheadings": "Name,Phone\nAktive Mitglieder,\nAda,555\nEhemalige Mitglieder,\nBo,555\n",
    "a section after the lapsed": ",No.,Name\n,,Lapsed\n,1,Bo\n\n,,Staff\n,2,Ada\n",
    "a header under each subheading": "Lapsed members\nName,Phone\nBo,555\n\nCurrent\nName,Phone\nAda,555\n",
    "marks beside the names": "Name\nAda\nBo (left)\nCleo - BANNED\nDev [ausgetreten 2025]\n",
    "a status and a date that disagree": "Name,Status,Expires,Paid until\nAda,Active,,2028-01-01\n"
    "Bo,Active,2028-01-01,2026-01-01\nCleo,Lapsed,2028-01-01,2028-01-01\n",
}


@pytest.mark.parametrize("system", EXPORTS)
def test_a_whole_export_needs_no_option(tmp_path, system):
    assert admitted(read(tmp_path, EXPORTS[system])) == ["Ada"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    columns("""
        Subscription; Membership; Term; Last paid; Finish date = 2026-01-31|2026-02-28
        Covers = 2027-01-01 - 2027-12-31|2025-01-01 - 2025-12-31
        Covers = Dec 2027|12/2025|2025-12
        Season; Membership year = 2027|2024/25
    """),
)
def test_past_dates_months_and_periods_are_not_passed_over(tmp_path, heading, cells):
    with pytest.raises(Unanswered, match=f"'{heading}=valid_until'"):
        read(tmp_path, sheet(heading, cells))


def test_a_column_with_no_heading_is_judged_too(tmp_path):
    content = "Name,\nAda,\nBo,lapsed\n"
    with pytest.raises(Unanswered, match="'column 2=remarks'"):
        read(tmp_path, content)
    assert admitted(read(tmp_path, content, {"column 2": "remarks"})) == ["Ada"]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "Laser Waitlist",
            "laser waitlist",
            "LASER WAITLIST",
            "Laser (pending)",
            "laser - expired",
            "no laser",
        ),
        *(
            "Laser Anwärter",
            "laser warteliste",
            "laser en attente",
            "laser lista de espera",
            "laser wachtlijst",
        ),
        *(
            "Laser 候补",
            "Laser Jonotus",
            "Waitlist (CNC, Laser, Wood)",
            "Waiting for: CNC, Laser",
            "Ex Laser",
        ),
        *(
            "laser trainee",
            "Laser ?",
            "Laser & Co",
            "CNC; Laser Waitlist",
            "Laser\u00a0Waitlist",
            "Laser/Waitlist",
        ),
    ],
)
def test_a_cell_gives_no_group_that_it_does_not_name(cell):
    groups = group_cells.read(["Laser", cell], ["Laser", "Waitlist"], [])[cell]
    assert "laser" not in map(str.lower, groups)


@pytest.mark.parametrize("cell", ["lab staff", "Lab Staff", "lab, staff", "Lab & Staff", "LAB|STAFF"])
def test_groups_that_the_site_knows_are_split(cell):
    assert [group.lower() for group in group_cells.read([cell], ["lab", "staff"], [])[cell]] == [
        "lab",
        "staff",
    ]


@given(
    st.lists(st.sampled_from(["lab", "Laser", "waitlist", "ex-staff", "old", "banned", "木工"]), unique=True)
)
def test_exported_groups_read_back(groups):
    cells = [group_cells.as_cell(groups), "lab staff"]
    assert group_cells.read(cells, [], []) == {cells[0]: tuple(groups), "lab staff": ("lab", "staff")}
