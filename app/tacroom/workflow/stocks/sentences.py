"""Audit entries as sentences."""

from collections.abc import Callable
from typing import Any

from tacroom.intake.reading import Observation
from tacroom.notation import amount, exact, listing, year_spans
from tacroom.rules.explain import gap_sentence
from tacroom.rules.gaps import Gap
from tacroom.store.chain import Entry
from tacroom.workflow.stocks.changes import Change

Details = dict[str, Any]


def changes_of(details: Details) -> list[Change]:
    def observation(data: Details | None) -> Observation | None:
        return None if data is None else Observation.from_json(data)

    return [
        Change(int(year), observation(change["before"]), observation(details["values"].get(year)))
        for year, change in details["changes"].items()
    ]


def _revised(details: Details) -> str:
    changes, parts = changes_of(details), []
    missed = [
        c
        for c in changes
        if c.kind == "annotated" and not c.before and c.after and c.after.not_surveyed
    ]
    if missed:
        parts.append(f"marked {year_spans(change.year for change in missed)} as not surveyed")
    for kind, verb in (
        ("added", "added"),
        ("revised", "revised"),
        ("vanished", "removed"),
        ("annotated", "annotated"),
    ):
        own = [change for change in changes if change.kind == kind and change not in missed]
        if len(own) > 3 or (own and kind == "annotated"):
            parts.append(f"{verb} {year_spans(change.year for change in own)}")
        elif own:
            values = [" to ".join(exact(x) for x in (c.old, c.new) if x is not None) for c in own]
            parts.append(
                f"{verb} {listing(f'{c.year} ({value})' for c, value in zip(own, values, strict=True))}"
            )
    origin = f" from {details['source']['filename']}" if details.get("source") else ""
    origin += (
        ", standardised from haul records"
        if "standardisation" in (details.get("source") or {})
        else ""
    )
    if (details.get("source") or {}).get("shared"):
        origin += ", sharing the whole file"
    origin += (
        f" by restoring revision {details['restored_from']}" if details.get("restored_from") else ""
    )
    return (
        f"saved revision {details['revision']} of {details['label']}{origin}: {'; '.join(parts)}."
    )


def _file_sharing(details: Details) -> str:
    verb = "shared" if details["shared"] else "stopped sharing"
    return f"{verb} the whole of the uploaded file {details['filename']}."


def _described(details: Details) -> str:
    if details["before"] is None:
        return f"added the series {details['label']}, with no values yet."
    unit = f", in {details['unit']}" if details["unit"] else ""
    due = "" if details["due_lag"] is None else ", with a value expected each year"
    return f"described the series {details['before']['label']} as {details['label']}{unit}{due}."


def _amount(details: Details, key: str) -> str:
    return amount(details[key], details["decimals"], details["unit"])


def recorded_gap(gap: Details) -> Gap:
    return Gap(
        **{key: value for key, value in gap.items() if key not in ("reason", "overrides_standing")}
    )


def _adopted(details: Details) -> str:
    text = f"adopted {_amount(details, 'result')} as the {details['name']} for {details['year']}"
    text += f" under rule version {details['version']}"
    if details["supersedes"] is not None:
        text += f", as a correction that supersedes {_amount(details, 'supersedes')}"
    if details.get("declaration"):
        ruled = "no result" if details["rule_result"] is None else _amount(details, "rule_result")
        text += f". Under exceptional circumstances this departs from the rule, which gives {ruled}"
    labels = details.get("labels", {})
    decisions = []
    for gap in details["gaps"]:
        decisions.append(gap_sentence(recorded_gap(gap), labels.get(gap["series"], gap["series"])))
        if gap["reason"] != details["reason"]:
            decisions.append(f"Its reason: “{gap['reason']}”")
    if details["result_without_departure"] is not None:
        decisions.append(
            f"Without the departure the rule gives {_amount(details, 'result_without_departure')}."
        )
    told = f"Decisions: {' '.join(decisions)}" if decisions else "No value was missing."
    return " ".join([f"{text}.", *details.get("assumptions", []), told])


def _tac(details: Details) -> str:
    text = "recorded that the {name} {kind} for {year} was ".format_map(details) + _amount(
        details, "value"
    )
    if details["before"] is not None:
        text += f", in place of {_amount(details, 'before')}"
    if details.get("recommended") not in (None, details["value"]):
        text += f". The recommendation was {_amount(details, 'recommended')}"
    return f"{text}."


def _roles(details: Details) -> str:
    if not details["roles"]:
        return f"removed {details['person']} from {details['group']}."
    return f"made {details['person']} {listing(details['roles'])} in {details['group']}."


def _study(verb: str, noun: str) -> Callable[[Details], str]:
    def tell(details: Details) -> str:
        text = f"{verb} {noun} {details['number']}, {details['name']}{', on simulated data' * details['simulated']}."
        return " ".join([text, *details["warnings"]])

    return tell


def verdict_grounds(details: Details) -> list[str]:
    """What was on the chair's screen. Early entries hold only the flags."""
    if details.get("figure") is None:
        return list(details["flags"])
    shown = f"The screen showed {details['figure']} under rule version {details['version']}"
    if details["what_ifs"]:
        shown += f", as a what-if: {'; '.join(details['what_ifs'])}"
    return [f"{shown}.", *details["decisions"], *details["flags"]]


def _verdict(details: Details) -> str:
    found = (
        "declared exceptional circumstances"
        if details["exceptional"]
        else "found no exceptional circumstances"
    )
    opening = f"recorded that the group {found} for the {details['name']} of {details['year']}."
    return " ".join([opening, *verdict_grounds(details)])


def dissent_subject(dissent: Details) -> str:
    """What it is from, to follow "dissented". Early minutes do not say."""
    about = dissent.get("about")
    if not (about and about["figure"]):
        return ""
    if about["adopted"]:
        return f" from the adopted {about['figure']}"
    if about["what_ifs"]:
        return f" while {about['figure']} was on the screen as a what-if ({'; '.join(about['what_ifs'])})"
    return f" while {about['figure']} was under discussion"


def _closed(details: Details) -> str:
    parts = [f"closed the meeting {details['title']}, and its minutes were frozen."]
    for item in details["items"]:
        if not item["decisions"]:
            parts.append(f"It adopted nothing on {item['title']}.")
        for dissent in item["dissent"]:
            opening = f"On {item['title']}, {dissent['who']} dissented{dissent_subject(dissent)}"
            parts.append(f"{opening}: “{dissent['text']}”")
    return " ".join(parts)


KINDS: dict[str, tuple[str, Callable[[Details], str]]] = {
    "stock_created": ("Stock created", "created the stock {name} in {group}.".format_map),
    "stock_imported": (
        "Stock imported",
        "imported the stock into {group} as {name}, from a bundle signed by the key {fingerprint}.".format_map,
    ),
    "series_revised": ("Values saved", _revised),
    "file_sharing_set": ("File shared or withheld", _file_sharing),
    "series_described": ("Series described", _described),
    "procedure_added": ("Procedure added", "added the procedure {name}.".format_map),
    "rule_drafted": ("Rule drafted", "drafted rule version {version} of {name}.".format_map),
    "rule_approved": (
        "Rule approved",
        "approved rule version {version} of {name}, from {from_year}.".format_map,
    ),
    "recommendation_adopted": ("Recommendation adopted", _adopted),
    "tac_recorded": ("TAC recorded", _tac),
    "tac_withdrawn": (
        "TAC withdrawn",
        "withdrew the {name} recorded as {kind} for {year}.".format_map,
    ),
    "hauls_added": (
        "Hauls added",
        "added confidential haul records, with the hash {sha256}.".format_map,
    ),
    "standardisation_started": (
        "CPUE standardised",
        lambda _: "started a standardisation of CPUE.",
    ),
    "model_fitted": ("Model fitted", _study("made", "fit")),
    "trial_run": ("Trial run", _study("ran", "trial")),
    "rule_tuned": ("Rule tuned", _study("ran", "tuning")),
    "envelopes_frozen": (
        "Envelopes frozen",
        "froze the envelopes of rule version {version} of {name}, from {origin}.".format_map,
    ),
    "verdict_recorded": ("Verdict recorded", _verdict),
    "publication_set": (
        "Published or withdrawn",
        lambda d: (
            f"{'published' if d['public'] else 'stopped publishing'} the adopted recommendations."
        ),
    ),
    "meeting_closed": ("Meeting closed", _closed),
    "account_created": (
        "Account created",
        lambda d: f"created {'the first ' if d['administrator'] else 'an '}account.",
    ),
    "password_changed": ("Password changed", lambda _: "changed their password."),
    "password_reset": ("Password reset", lambda _: "set a password by a reset link."),
    "reset_link_made": ("Reset link made", "made a password reset link for {person}.".format_map),
    "account_added": (
        "Account added",
        lambda d: (
            f"added an account for {d['person']}{', as an administrator' * d['administrator']}."
        ),
    ),
    "account_activity_set": (
        "Account deactivated or reactivated",
        lambda d: f"{'re' if d['active'] else 'de'}activated the account of {d['person']}.",
    ),
    "administrator_set": (
        "Administrator set",
        lambda d: (
            f"made {d['person']} {'an administrator' if d['administrator'] else 'no longer an administrator'}."
        ),
    ),
    "credentials_revoked": (
        "Signed out everywhere",
        "ended all sessions and tokens of {person}.".format_map,
    ),
    "identity_linked": (
        "Single sign-on linked",
        "linked their account to single sign-on at {issuer}.".format_map,
    ),
    "token_created": ("Token created", "created the API token {name}.".format_map),
    "token_revoked": ("Token revoked", "revoked the API token {name}.".format_map),
    "group_created": ("Group created", "created the working group {group}.".format_map),
    "invited": (
        "Invitation made",
        lambda d: f"invited {d['invitee']} to {d['group']} as {listing(d['roles'])}.",
    ),
    "invitation_withdrawn": (
        "Invitation withdrawn",
        "withdrew the invitation for {invitee}.".format_map,
    ),
    "roles_set": ("Roles set", _roles),
}


def sentence(entry: Entry) -> str:
    return f"{entry.author} {KINDS[entry.kind][1](entry.details)}"
