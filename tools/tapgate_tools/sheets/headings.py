"""What an unfamiliar heading is about, from the words in it.

Each list runs English, German, French, Spanish, Dutch, Chinese, and then a little of other languages.
"""

import re
from functools import lru_cache

from tapgate_tools.sheets.words import pattern, plain

# A heading is plain if it is made of these words alone, with or without spaces between them.
_PLAIN_WORDS = {
    "": """date day on at of is has in the since time utc for
        datum tag am seit der des zum ist le la de du au est depuis fecha el del en dia esta van op per sinds
        日期 时间 日 期 是否 已 時間 data di дата""",
    "member": """member members membership subscription access account user plan contract entry door
        mitglied mitglieds mitgliedschaft mitgliedschafts zugang zugangs zutritt zutritts vertrag vertrags abo
        konto membre adherent adhesion dadhesion ladhesion abonnement
        dabonnement labonnement acces dacces compte
        contrat socio socia miembro membresia afiliacion suscripcion abono acceso cuenta contrato
        lid leden lidmaatschap lidmaatschaps abonnements toegang toegangs
        会员 会籍 会员卡 资格 账户 账号 用户 门禁 會員 會籍 会員 iscrizione tessera""",
    "until": """until till til through thru to end ends ending expiry expires expire expiration exp lastday
        periodend termend validity bis ende endet enddatum ablauf ablaufs lauftab gultigkeit befristet
        laufzeitende
        jusquau jusqua jusque fin dexpiration expirele echeance decheance validite limite
        hasta vencimiento vence caducidad caduca expiracion expira vigencia validez finalizacion
        tot tm totenmet eind einde eindigt verval vervalt verloopt verloop afloop geldigheid
        至 到 到期 截止 截至 有效期 有效期限 结束 期限 届满 scadenza fino validade до окончания""",
    "start": """start starts starting begin begins from beginn ab debut inicio desde vanaf ingang ingangs
        开始 生效 起始""",
    "left": """ex left leaving leaver exit lapsed lapse expired cancelled canceled cancellation terminated
        termination resigned resignation deceased ended withdrawn former archived deleted departure
        austritt austritts ausgetreten ausgeschieden gekundigt gekuendigt kuendigung
        kundigung kundigungs abgelaufen verstorben ehemalig
        resilie resiliee resiliation radie radiation demission sortie depart decede annule
        baja cancelado cancelada cancelacion caducado vencido fallecido
        opgezegd opzegging opzeg uitgeschreven uitschrijf uitschrijving verlopen overleden beeindigd afmeld
        退会 注销 过期 失效 离职 取消 终止 退會""",
    "barred": """ban banned barred block blocked suspended suspension
        disabled deactivated inactive revoked locked
        lockedout blacklist blacklisted expelled frozen paused onhold denied
        sperre gesperrt sperr hausverbot inaktiv deaktiviert ausgeschlossen ruhend
        bloque suspendu banni exclu inactif desactive interdit bloqueado suspendido vetado inactivo expulsado
        geblokkeerd geschorst schorsing geroyeerd inactief 黑名单 禁用 停用 冻结 封禁 暂停""",
    "owing": """unpaid overdue pastdue arrears delinquent unbezahlt ruckstand verzug impaye moroso impago
        impagado onbetaald achterstand wanbetaler 欠费 逾期""",
    "paid": """paid paidup dues fee fees payment billing bezahlt gezahlt beitrag beitrags zahlung zahlungs
        paye payee reglee cotisation paiement ajour pagado pagada pago cuota alcorriente
        betaald betaal betaling betalings contributie voldaan 缴费
        付费 付款 支付 会费 缴纳 缴 pagato quota""",
    "good": """active enabled valid current good approved allowed granted authorised authorized
        aktiv aktives gultig gueltig berechtigt freigeschaltet actif valide valable autorise
        activo activa valido valida vigente habilitado autorizado
        actief geldig 有效 启用 激活 在籍 在职 attivo ativo""",
    "status": "status standing statut estatus 状态 狀態 статус ステータス",
    "state": "state zustand stand etat situation estado situacion toestand staat 情况 stato situacao",
    "sort": "level type category tier typ art kategorie categorie tipo categoria soort 类型 等级 级别",
    "renewal": "renewal renew renews verlangerung renouvellement renovacion verlenging verleng 续费 续期",
    "due": "due next fallig nachste prochain prochaine proxima proximo volgende 下次",
    "not": "not no non nicht kein pas sin niet geen 未 非",
}
_TOPIC_OF = {plain(word): topic for topic, words in _PLAIN_WORDS.items() for word in words.split()}
_LONGEST = max(map(len, _TOPIC_OF))
_CAMEL = re.compile("(?<=[a-z])(?=[A-Z])")
_REMARK = re.compile(r"[(\[\uff08].*")

# In any other heading, one of these words is a hint.
# These have a status or an end of their own, which is not the member's.
SEPARATE = pattern(
    """passport, credit card, *mail*, newsletter*, marketing, sms, rundbrief, courriel, infolettre, lettre,
    correo, boletín, nieuwsbrief, 邮箱, 邮件, 通讯, 简报"""
)
ANOTHER_MATTER = pattern(
    """phone, telephone, mobile,
    address, street, city, town, zip, postcode,
    postal, country, birth*, born, dob, d o b, bday, anniversary, marital, gender,
    iban, sort code, photo*,
    website, to profile, emergency, changed, updated, modified, auto renew*, autorenew*, donat*, diet*,
    geb, geburt*, geboren, telefon*, *adresse, strasse, plz, ort, wohnort,
    familienstand, geändert, spende*,
    naiss*, né le, née le, anniversaire, téléphone, ville, pays, civil, modifié*,
    nac, nacimiento, cumpleaños, teléfono, dirección, ciudad, modificad*,
    geboorte*, verjaardag, telefoon*, adres, woonplaats, burgerlijke, gewijzigd,
    生日, 出生, 电话, 手机, 地址, 婚姻, 性别, 更新, 修改, nascita, nascimento"""
)
HISTORY = pattern(
    """join*, since, creat*, regist*, sign*, added, enrol*, applied,
    login, visit*, seen, induct*, train*, hire*,
    last access, last active, last entry, activity, granted, issued,
    *eintritt*, beitritt*, seit, aufnahme*, angelegt, erstellt, anmeld*, einweisung*,
    depuis, inscri*, entrée, date d'adhésion, créé*, création, alta, ingreso, desde, cread*,
    sinds, inschrij*, ingeschreven, aanmeld*, aangemaakt, 入会, 加入, 注册, 创建, 入职, 登记"""
)
# A date far ahead under one of these is not the day on which it happened.
MAY_RUN_OUT = pattern("regist*, enrol*, induct*, train*, inscri*, einweisung*")
TERMS = pattern(
    """method, type, frequency, cycle, interval, plan, reference, ref, name, contact,
    id, number, waive*, exempt*, discount*, pay later,
    *art, *weise, *intervall, *klasse, *gruppe, mode, moyen, forma,
    método, tipo, *wijze, *methode, 方式, 类型"""
)
BARRING = pattern(
    """ban, bans, banned, barred, barring, blocked, blocking, suspen*,
    disable*, deactiv*, inactiv*, revo*, blacklist*,
    lockout, locked, expel*, cancel*, terminat*, lapse*, expired,
    resign*, left, leaver, leaving, quit, decease*,
    death, archived, deleted, hold, frozen, freeze, paused, deny, denied, refused, trespass*,
    on leave, beurlaubt, ruhend, en congé, excedencia, verlof, 请假,
    evict*, kicked, restrict*, removed, lost, stolen, disallow*, defaulter*, off board*, offboard*,
    withdraw*, exclude*, dropped, drop out, moved out, moved away, move out, closure, departed, separation,
    fob returned, card returned, badge returned, key returned, refund*,
    sterbe*, abgang*, abmeld*, abgemeldet, auszug*, ausgeschieden, exmatrik*, départ, sortie, cese,
    uitgetreden, afmeld*, afgemeld, gestopt, lid af, uit dienst, vertrek*, 退费, 退卡, 退出, 退學, 退学, 退會,
    *sperr*, *verbot*, *kündig*, austritt*, ausgetreten, ausschluss*, verstorben, abgelaufen, inaktiv*,
    bloqu*, banni*, exclu*, interdi*, radié*, radiation, résili*, démission*, décès, annul*, désactiv*,
    baja, vetad*, veto, expuls*, sanci*, sanction*, prohibid*, fallec*, desactiv*,
    *blokk*, *schors*, royement, geroyeerd, opzeg*, opgezegd, *verbod, uitschrij*, overleden, verlopen,
    黑名单, 禁, 停, 冻结, 注销, 退会, 取消, 终止, 离职, 过期, 挂失, sospes*, blocc*"""
)
OWING = pattern(
    """owe, owed, owes, owing, due, overdue, outstanding, arrear*,
    unpaid, debt*, balance, delinquent, late, fail*, behind, default*, chargeback*,
    rücklast*, rejet*, devuelto*, gestorneerd,
    *rückst*, offen*, *verzug, mahn*, schuld*, saldo, unbezahlt, impayé*, dû, dette*, solde, retard, reste,
    deuda*, debe, adeud*, pendiente*, impag*, moros*, *achterstand*, openstaand*, onbetaald, 欠, 逾期, 余额"""
)
PAYMENT = pattern(
    """paid, pay, payment*, dues, fee, fees, subs, invoice*, billing, renew*, *zahlung*, *zahlt, *beitrag*,
    réinscri*, gebühr*, verlänger*, payé*, paiement*, cotis*, règlement, réglé*,
    renouvel*, pago*, pagad*, cuota*, renov*,
    *betaal*, *betaling*, contributie*, voldaan, verleng*, 缴, 付, 费, pagat*, pagament*, оплат*, оплач*"""
)
# These say that something was paid, where "Fee" or "Payment" may only say how much, or how.
SETTLED = pattern("paid, *zahlt, payé*, réglé*, pagad*, betaald, voldaan, 已缴, 已付, 实缴, 实付")
RENEWAL = pattern("renew*, next, verlänger*, renouvel*, renov*, verleng*, 续")
EXPIRY = pattern(
    """expir*, exp, until, till, thru, through, end, ends, valid*,
    deadline, cutoff, enrolled to, registered to, bis, ende, *ablauf*, *gültig*,
    *frist*, fällig*, jusqu*, fin, échéance*, hasta, venc*, caduc*, vigen*, tot, *eind*, verval*, verloop*,
    *geldig*, 到期, 有效, 截止, 期限, 结束, scad*, utløp*, giltig*, ważn*, срок*, 만료"""
)
ADMISSION = pattern(
    """access, admit*, allow*, approv*, authori*, eligible, *status, active,
    enabled, standing, current, zugang*, zutritt*,
    still, financial, permitted, enter, al día,
    *berechtig*, aktiv, accès, autoris*, actif, à jour, acceso,
    autoriz*, activo, toegang*, actief, 权限, 准入, 允许"""
)
# These hint at a limit only above dates or years.
PERIOD = pattern(
    """term, period, season, membership year, year paid, runs out,
    finish*, out date, *ende, laufzeit, läuft,
    zeitraum, saison, période, término, termina, periodo, temporada, loopt, stop*, periode, seizoen, 期间"""
)
REMAINING = pattern(
    """remaining, days left, visits left, entries left, months left, credits left, verbleibend*, restant*,
    resterend*, 剩余"""
)
# Alone above yes and no, these are plain. "Subscription" and "Account" are not.
BELONGING = pattern(
    """member*, access, mitglied*, zugang, zutritt, membre, adhérent,
    accès, socio, socia, miembro, acceso, lid,
    toegang, 会员"""
)
STATUS = pattern("*status, stat, statut, estatus, 状态")
DOOR = pattern("door, doors, gate, entrance, *tür, tor, *eingang, porte, portail, puerta, *deur, poort, 门")
STANDING = pattern(
    """*status*, statut, estado, état, note, notes, comment*, remark*, tag, tags, label*, bemerkung*, notiz*,
    anmerkung*, kommentar*, remarque*, observa*, nota, notas, comentario*, opmerking*, notitie*, 状态, 备注"""
)
# Something must follow, unlike in "Invoice no" and "Paid yes/no".
NEGATION = re.compile(
    rf"(?:{pattern('not, no, non, nicht, kein*, pas, sin, niet, geen, 未, 非').pattern}) ?(?=\w)"
)


def words_of(heading: str) -> str:
    return plain(_CAMEL.sub(" ", heading[:100]))


@lru_cache(4096)
def topics(heading: str) -> frozenset[str]:
    """What a plain heading's words are about, brackets aside. Empty for any other heading."""
    text = plain(_REMARK.sub("", heading[:100])).replace(" ", "")
    # For each place in the text, the topics of the fewest words that lead up to it.
    reached: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(1, len(text) + 1):
        ways = [
            (*reached[start], _TOPIC_OF[text[start:end]])
            for start in range(max(0, end - _LONGEST), end)
            if start in reached and text[start:end] in _TOPIC_OF
        ]
        if ways:
            reached[end] = min(ways, key=len)
    return frozenset(reached.get(len(text), ())) - {""}
