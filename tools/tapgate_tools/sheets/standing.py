"""What a cell says of a member's standing.

Each list runs English, German, French, Spanish, Dutch, Chinese, and then a little of other languages.
A word that is in no list is asked about, so a doubtful one is better left out.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from tapgate_tools.sheets.listing import visible
from tapgate_tools.sheets.words import pattern, plain

TICKS = {"✓", "✔", "✅", "☑", "√"}
_YES = TICKS | {"yes", "y", "true", "t", "1", "x", "on", "ja", "j", "wahr", "oui", "o", "vrai", "si", "s"}
_YES |= {"verdadero", "waar", "是", "有", "sim", "да", "はい"}
_NO = {"no", "n", "false", "f", "0", "off", "nein", "falsch", "non", "faux", "falso", "nee", "onwaar"}
_NO |= {"否", "不", "无", "nao", "нет", "いいえ", "✗", "✘", "❌", "☐", "\u00d7"}

_CURRENT = """
    active, activated, enabled, current, valid, paid, paid up, renewed, approved, good standing, up to date,
    aktiv, aktive, aktiver, aktives, aktiviert, gültig, bezahlt, beglichen, freigeschaltet, laufend,
    actif*, actives, valide, validée, à jour, payé, payée, réglé, réglée, renouvelé*,
    activo*, activa, activas, activad*, vigente, al corriente, al día,
    pagad*, abonad*, válido, válida, renovad*, habilitad*, alta,
    actief, actieve, geldig, betaald, voldaan, verlengd, lopend,
    正常, 有效, 在籍, 在职, 在会, 启用, 激活, 活跃, 缴费, 付款, 支付, 续费, 交费,
    已交, 已交费, 已缴, 已缴费, 使用中,
    attiv*, ativ*, pagat*, активен, активный, 有効"""
_ALSO_IN = """
    ok, good, new, grace, grace period, trial, trialing, complete, completed, confirmed, not expired,
    neu, nouveau, nouvelle, en cours, en règle, nuevo, nueva, nieuw, 未过期, 未到期, 生效"""
# Sorts of member. They say nothing against anyone.
_SORTS = """
    member, full, regular, standard, basic, premium, associate, honorary, life, lifetime, founder, family,
    junior, senior, adult, youth, student, students, undergraduate,
    postgraduate, phd, postdoc, staff, faculty,
    employee, teacher, researcher, contractor, intern, volunteer, guest, visitor, admin, board, committee,
    full time, part time, permanent, temporary, gold, silver, bronze, vip, concession, individual, corporate,
    mitglied, vollmitglied, ehrenmitglied, fördermitglied, ordentlich*, vorstand, mitarbeiter*, studentin,
    schüler*, gast, membre, adhérent, adhérente, étudiant*, bénévole, salarié*, enseignant*, invité*,
    socio, socia, miembro, estudiante, emplead*, voluntari*, profesor*, honorari*,
    lid, erelid, vrijwilliger, medewerker, bestuur, 会员, 学生, 员工, 教师, 正式, 普通, 终身"""
_OTHER_MATTERS = """
    single, married, divorced, widowed, subscribed, unsubscribed, ledig, verheiratet, geschieden, célibataire,
    marié*, solter*, casad*, gehuwd, ongehuwd, 已婚, 未婚,
    cash, card, credit card, cheque, check, bank, transfer,
    direct debit, standing order, paypal, stripe, sepa,
    monthly, quarterly, yearly, annual, annually, free, waived, exempt, bar, lastschrift, überweisung,
    monatlich, jährlich, espèces, virement, prélèvement, carte, mensuel*, annuel*, efectivo, tarjeta,
    transferencia, mensual, anual, contant, incasso, maandelijks, jaarlijks, 现金, 微信, 支付宝"""
# These count wherever they stand, even within a remark.
_ALARMING = """
    lapsed, expired, cancelled, canceled, revoked, blocked, suspended, banned, barred, inactive, deactivated,
    deceased, terminated, resigned, expelled, unpaid, overdue, past due, arrears, delinquent, blacklisted,
    deregistered, unenrolled, defaulted, moved away, died, owes, hasn't paid, not paying, stopped paying,
    membership ended, zahlt nicht, ne paie plus, no paga, betaalt niet, 拉黑,
    withdrawn, former member*, ex member*, past member*, non member*,
    nonmember*, not a member, no longer a member, not renew, no access,
    no entry, do not admit, do not let, don't let, access denied, left the club, has left, passed away,
    abgelaufen*, *gekündigt*, *gesperrt*, ausgetreten*,
    ausgeschieden*, ausgeschlossen*, verstorben*, inaktiv*,
    deaktiviert*, ehemalig*, erloschen, unbezahlt, überfällig, *rückstand, *verzug, säumig*, hausverbot,
    suspendiert*, storniert, abgemeldet, kein zutritt, kein zugang, kein mitglied, ex mitglied*,
    expiré, expirée, expirés, expirées, résilié*, radié, radiée, radiés, suspendu*, annulé*, bloqué*, banni,
    bannie, bannis, exclu, exclue, exclus,
    décédé*, démission*, inactif*, inactives, désactivé*, impayé*, échu, échue, périmé*, révoqué*,
    ancien membre, anciens membres, ancien adhérent, anciens adhérents, accès refusé, accès interdit,
    caducad*, vencid*, expirad*, cancelad*, suspendid*, bloquead*, expulsad*, fallecid*, inactiv*, moros*,
    desactivad*, impagad*, impago, anulad*, vetad*, revocad*, de baja, ex socio*, exsocio*, antiguos socios,
    sin acceso,
    verlopen, opgezegd*, geschorst*, geblokkeerd*, geannuleerd*, geroyeerd*, overleden, inactief, inactieve,
    uitgeschreven, beëindigd*, onbetaald, *achterstand, achterstallig, vervallen, wanbetaler, oud lid,
    oud leden, ex lid, ex leden, geen lid, geen toegang,
    过期, 失效, 注销, 退会, 停用, 禁用, 冻结, 暂停, 欠费, 逾期, 取消,
    黑名单, 封禁, 终止, 离职, 已故, 去世, 除名,
    已到期, 停卡, 退卡, 禁止, 過期, 註銷, 退會, 凍結, 暫停, 欠費, 停權, 停权,
    scadut*, sospes*, bloccat*, inattiv*, inativ*, заблокирован*, истек*, неактив*, 無効, 期限切れ, 休会"""
# These count only where a standing is expected: "left" may also be a hand.
_ALSO_OUT = """
    disabled, left, leaver*, gone, quit, former, ex, past, pending,
    waiting, awaiting, waitlist*, waiting list,
    wait list, applicant*, prospect*, rejected, declined, denied,
    refused, refunded, failed, incomplete, paused,
    frozen, on hold, hold, dormant, archived, deleted, removed, closed, ended, stopped, locked, invalid, void,
    lost, stolen, dead, died, dropped, churned, unconfirmed, unapproved, owing, owes,
    beendet, ruhend*, pausiert, ausstehend, offen, beantragt, warteliste, abgelehnt, gelöscht, archiviert,
    ungültig, verloren, austritt, interessent*,
    ancien*, en attente, liste d'attente, en retard, refusé*, parti,
    partie, sorti, sortie, terminé*, archivé*,
    supprimé*, en pause, perdu*, invalide,
    baja, bajas, pendiente*, lista de espera, rechazad*, antigu*,
    finalizad*, deshabilitad*, congelad*, pausad*,
    devuelt*, eliminad*, archivad*, perdid*, atrasad*, deudor*, en mora,
    gestopt, vertrokken, in afwachting, wachtlijst, afgewezen, afgemeld, gepauzeerd, bevroren, ongeldig,
    openstaand, voormalig*, verwijderd, gearchiveerd,
    未交, 未缴,
    无效, 到期, 待审核, 待付款, 待缴费, 待激活, 审核中, 候补, 拒绝, 挂失, 锁定, 删除, 退出, 前会员"""
# Under a heading that says nothing, these are more often about a task than about a membership.
_PROGRESS = """
    pending, waiting, awaiting, waitlist*, wait list, incomplete, failed, declined, refused, rejected, denied,
    closed, invalid, unconfirmed, refunded, past, hold, offen, ausstehend, beantragt, warteliste, attente,
    pendiente*, espera, afwachting, wachtlijst, openstaand, 待, 审核, 候补"""
_NOT = "not, no, non, never, no longer, nicht, nicht mehr, pas, sin, niet, niet meer, 未, 非, 不"
_MEMBERS = (
    "members, *mitglieder, membres, adhérents, socios, socias, miembros, leden, ereleden, 会员, 成员, 會員"
)
_PADDING = """
    member, membership, subscription, account, card, access, status, is, in, on, of, by, the, since, and, or,
    dues, fee, fees, payment, approval, review, new, renewal, level change, list,
    mitglied, mitgliedschaft, beitrag, zahlung, am, im, seit, zum, membre, adhérent, adhérente, adhésion,
    cotisation, paiement, validation, le, en, de, depuis, socio, socia, miembro, cuota, pago, dado, dada, el,
    temporal, definitiva, voluntaria,
    lid, lidmaatschap, contributie, betaling, per, sinds, 已, 中, 被, 会籍, 名单"""

_current = pattern(_CURRENT)
_in = pattern(_CURRENT, _ALSO_IN, _SORTS)
_harmless = pattern(_SORTS, _OTHER_MATTERS)
_padding = pattern(_PADDING, _MEMBERS)
_progress = pattern(_PROGRESS)
_members = pattern(_MEMBERS)
_not_current = f"(?:{pattern(_NOT).pattern}) ?(?:{_current.pattern})"
_alarming = re.compile(f"{_not_current}|{pattern(_ALARMING).pattern}")
_out = re.compile(f"{_not_current}|{pattern(_ALARMING, _ALSO_OUT).pattern}")


class Says(Enum):
    YES = auto()
    NO = auto()
    IN = auto()
    OUT = auto()


@lru_cache(4096)
def says(text: str) -> Says | None:
    """None unless every word of the cell is understood."""
    words = plain(text) if text[:1] != "-" or not text[1:].isdigit() else text
    word = words or visible(text).strip("\ufe0f")
    if word in _YES or word in _NO:
        return Says.YES if word in _YES else Says.NO
    rest, found = _out.subn(" ", words)
    if found and not _padding.sub("", rest).strip(" 0123456789"):
        return Says.OUT
    rest, found = _in.subn(" ", words)
    return Says.IN if found and not _padding.sub("", rest).strip() else None


def is_alarming(text: str) -> bool:
    """Whether a word such as "lapsed" is anywhere in it."""
    return bool(_alarming.search(plain(text)))


def is_progress(text: str) -> bool:
    return bool(_progress.search(plain(text)))


def is_current(text: str) -> bool:
    """Whether it is a word such as "active", which only a standing would hold."""
    return says(text) is Says.IN and bool(_current.search(plain(text)))


def is_another_matter(text: str) -> bool:
    """As are "student", "married" and "cash"."""
    return says(text) is not Says.OUT and not _harmless.sub("", plain(text)).strip() and bool(plain(text))


def speaks_of_members(text: str) -> bool:
    return bool(_members.search(plain(text)))
