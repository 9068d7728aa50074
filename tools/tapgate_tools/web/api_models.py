"""What the API takes and gives, for its OpenAPI description. Replies may have further keys."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Text = Annotated[str, Field(max_length=1000)]
Moment = Annotated[
    Text | None,
    Field(description="In the site's zone; null is no limit.", examples=["2027-03-25", "2027-03-25 18:00"]),
]


class PersonFields(BaseModel):
    """A key that is left out stays as it is."""

    model_config = ConfigDict(extra="forbid")

    name: Text = ""
    id: Annotated[Text | int | None, Field(description="The membership system's own number.")] = None
    groups: list[Annotated[Text, Field(pattern="^[^,]*$")]] = []
    valid_from: Moment = None
    valid_until: Moment = None

    def as_text(self) -> dict[str, str]:
        given = self.model_dump(include=self.model_fields_set & set(PersonFields.model_fields))
        return {
            key: ", ".join(value) if isinstance(value, list) else "" if value is None else str(value)
            for key, value in given.items()
        }


class NewPerson(PersonFields):
    name: Text


class PersonChange(PersonFields):
    was: Annotated[
        PersonFields,
        Field(description="Values as last read. If one that you change differs now, you get 409."),
    ] = PersonFields()


class _Reply(BaseModel):
    model_config = ConfigDict(extra="allow")


class Problem(_Reply):
    detail: str


class Person(_Reply):
    url: str
    name: str
    id: str | None
    uid: str | None
    uids: list[str]
    groups: list[str]
    valid_from: str | None
    valid_until: str | None
    from_time: str | None
    until_time: str | None
    revoked: bool
    partial_number: str | None


class ChangedPerson(Person):
    notes: list[str]


class Door(_Reply):
    door: str
    online: bool
    synced: str | None
    behind: bool
    left_out: int
    still_admits: list[str]
    still_refuses: list[str]
    old_rights: list[str]
    old_settings: list[str]


class Event(_Reply):
    time: str | None
    door: str | None
    event: str
    reason: str | None
    person: str | None
    uid: str | None
    direction: str | None
    amount: int | None
    balance: int | None
    lost: int | None


class AccessChange(_Reply):
    name: str
    id: str | None
    why: str


class Imported(_Reply):
    saved: int
    gains: list[AccessChange]
    losses: list[AccessChange]
    needs_force: bool
    notes: list[str]
