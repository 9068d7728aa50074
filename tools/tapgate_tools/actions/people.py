"""Adding, changing, revoking and removing people. None of it needs their card."""

from collections.abc import Iterable
from dataclasses import replace

from tapgate_tools.actions.report import Report, expiry_warnings, noting_new_groups
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, cards, enrolment, erasure, names
from tapgate_tools.site.credits import Credits
from tapgate_tools.site.people import Person, name_taken
from tapgate_tools.text import count


def add(site: Site, person: Person) -> Report:
    return _save(site, person, "Added")


def change(site: Site, person: Person, joining: Iterable[str] = (), leaving: Iterable[str] = ()) -> Report:
    """`person` is one from the store, with any changes made by `dataclasses.replace`."""
    left = {names.fold(known_group(site, group)) for group in leaving}
    staying = (group for group in person.groups if names.fold(group) not in left)
    return _save(site, replace(person, groups=(*staying, *joining)), "Changed")


def _save(site: Site, person: Person, verb: str) -> Report:
    _check_name_is_free(site, person)
    new_groups: list[str] = []
    with noting_new_groups(site, new_groups):
        person = site.people.save(person)
    return Report([f"{verb} {person.name}.", *new_groups], expiry_warnings(site, person), person)


def _check_name_is_free(site: Site, person: Person) -> None:
    """Only an id makes it plain that a second person of that name is meant."""
    namesakes = [other.holder for other in site.people.called(person.name)]
    if person.id is None and namesakes and person.holder not in namesakes:
        raise name_taken(names.tidy(person.name))


def known_group(site: Site, group: str) -> str:
    if not site.groups.bit(group):
        advice = names.did_you_mean(group, site.groups.names(), "`tapgate group list` shows the groups")
        raise ToolError(f"There is no group '{group}'; {advice}")
    return group


def revoke(site: Site, person: Person) -> Report:
    site.people.save(replace(person, revoked=True, by_import=False))
    return _blocked(site, person, "Revoked")


def restore(site: Site, person: Person) -> Report:
    """Undo a revocation. Cards that were replaced stay blocked."""
    lines = [f"Restored {person.name}." if person.revoked else f"{person.name} was not revoked."]
    if not person.uids:
        lines.append("They have no card; `tapgate enrol` gives them one.")
    return Report(lines, person=site.people.save(replace(person, revoked=False)))


def revoke_card(site: Site, person: Person, uid: bytes) -> Report:
    """Block one card, as when it is lost. The person's others go on working."""
    if not any(card.uid == uid and card.state != cards.REPLACED for card in site.cards.of(person.holder)):
        raise enrolment.not_their_card(person, uid)
    site.cards.revoke(person.holder, uid)
    left = ", ".join(own.hex().upper() for own in person.uids if own != uid)
    lines = [f"Blocked {person.name}'s card {uid.hex().upper()}."]
    lines.append(f"They keep {left}." if left else "They have no card now; `tapgate enrol` gives them one.")
    return Report(lines, person=site.people.by_holder(person.holder))


def restore_card(site: Site, person: Person, uid: bytes) -> Report:
    """Undo `revoke_card`, as when the card is found."""
    shown = uid.hex().upper()
    records = site.cards.with_uid(uid)
    card = records[-1] if records else None
    if not (card and card.holder == person.holder and card.lost):
        raise ToolError(
            f"{shown} is not a card of {person.name} that was revoked on its own; `tapgate people show` lists"
            " their cards."
        )
    # Doors may have learnt from a later card that this one is replaced, and its money may have moved.
    later = [own for own in site.cards.of(person.holder) if own.id > card.id and own.number == card.number]
    if (card.issue and any(own.issue for own in later)) or Credits(site.db).moved_from(uid):
        raise ToolError(
            f"Card {shown} has been replaced; write it again with `tapgate enrol NAME --another`."
        )
    site.cards.restore(card)
    lines = [f"Restored {person.name}'s card {shown}."]
    warnings = [f"{person.name} is still revoked, so it opens nothing."] if person.revoked else []
    return Report(lines, warnings, site.people.by_holder(person.holder))


def remove(site: Site, person: Person) -> Report:
    site.people.remove(person)
    return _blocked(site, person, "Removed")


def erase(site: Site, person: Person) -> Report:
    """Remove the person, and their name and id from the site's own files. Removed people can be erased."""
    warnings = []
    if not erasure.erase(site, person):
        warnings.append(
            "Another program is reading the site, so the name is still in the database's unused space; close"
            " it, and the next command that changes the site wipes that."
        )
    if files := erasure.files_naming(site, person):
        warnings.append(
            f"These files in the site folder still hold the name; delete or edit them: {', '.join(files)}."
        )
    if account := site.accounts.find(person.name):
        warnings.append(f"The account {account.name} still holds the name; if it is theirs, remove it.")
    report = _blocked(site, person, "Erased")
    report.lines.append(
        "Backups made until now still hold the name. The next import adds whoever is in its file."
    )
    report.warnings = warnings
    return report


def _blocked(site: Site, person: Person, verb: str) -> Report:
    blocked = count(len({card.uid for card in site.cards.of(person.holder)}), "card")
    return Report(
        [f"{verb} {person.name}, and blocked {blocked}."], person=site.people.by_holder(person.holder)
    )
