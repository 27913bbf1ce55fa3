"""What today's code works out from the stored rows. It follows the migrations, which must not depend on that code."""

from sqlalchemy import Connection, select

from billing.contracts.spelling import words_of
from db import bulk, seals
from db.contracts import contracts
from db.schema.contracts import contract_words
from db.upkeep import agenda


def _add_words(connection: Connection) -> None:
    """For the search, where a contract has none yet. Former names and addresses count too."""
    for batch in contracts.in_batches(connection):
        query = select(contract_words.c.contract).where(contract_words.c.contract.in_([one.id for one in batch]))
        known = set(connection.scalars(query))
        new, rows = [one for one in batch if one.id not in known], []
        earlier = contracts.earlier_states(connection, [one.id for one in new])
        for one in new:
            former = [words_of(old) for old, _ in earlier.get(one.id, ())]
            rows.append((one.id, "".join(dict.fromkeys([words_of(one), *former]))))
        bulk.insert(connection, contract_words, "contract words", rows)


def renew(connection: Connection) -> None:
    _add_words(connection)
    seals.renew(connection)
    agenda.forget(connection)  # A new release plans every contract anew.
