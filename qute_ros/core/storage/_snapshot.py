"""All that an Agent stores: what a tick writes, and what a restarted drone goes on from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qute_ros.core.protocol import Agreement, Entries, RankTable, Update

from ._format import decode


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """One drone's state in one epoch. It shares no array with the running Agent."""

    identity: list[object]  # see `identify`
    life: int | None  # None in a state of version 1
    epoch_age: int
    payload_bytes: int
    table: Update
    ledger: list[tuple[int, int, int]]
    tests: tuple[dict[str, Any], dict[str, np.ndarray]]  # as `OwnTests.state` gives them

    @staticmethod
    def identify(agreement: Agreement, drone: str, epoch: int) -> list[object]:
        """Return what tells a state from that of any other drone, flight, mission or epoch."""
        return [agreement.digest.hex(), drone, epoch]

    @staticmethod
    def copy_of(table: RankTable) -> Update:
        """Return a whole table, as the update that would restore it."""
        ids = np.arange(len(table.ranks))
        return table.entries(ids, ids, table.looked)

    def to_record(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Return the facts and the arrays of the stored format."""
        test_facts, test_arrays = self.tests
        facts = test_facts | {
            "identity": self.identity,
            "life": self.life,
            "epoch_age": self.epoch_age,
            "payload_bytes": self.payload_bytes,
        }
        arrays = test_arrays | {
            "table": self.table.ranks.values,
            "marks": self.table.marks.values,
            "ledger": np.array(self.ledger, np.int32).reshape(-1, 3),
        }
        if len(self.table.looks.ids):
            arrays["looks"] = np.column_stack(self.table.looks).astype(np.int64)
        return facts, arrays

    @classmethod
    def read(cls, records: bytes, identity: list[object]) -> Snapshot:
        """Return the state in stored records of any version, or raise ValueError."""
        facts, arrays = decode(records)
        if facts["identity"] != identity:
            raise ValueError("it is from another drone, flight, mission or epoch")
        ids = np.arange(len(arrays["table"]))
        marks = Entries(ids, arrays["marks"]) if "marks" in arrays else Entries()
        looks = Entries(*arrays["looks"].T) if "looks" in arrays else Entries()
        return cls(
            identity=identity,
            life=facts.get("life"),
            epoch_age=facts["epoch_age"],
            payload_bytes=facts["payload_bytes"],
            table=Update(Entries(ids, arrays["table"]), marks, looks),
            ledger=arrays["ledger"].tolist() if "ledger" in arrays else [],
            tests=(facts.get("tests", facts), arrays),
        )
