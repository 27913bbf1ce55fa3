"""The product, as the simulation uses it: a ledger in a folder, its files, and the documents that it gives out."""

from io import BytesIO

from sqlalchemy import event

from backoffice.documents import rendering
from backoffice.supplier.setup import create_ledger
from db.database import Database
from db.documents import documents
from db.schema.ledger import documents as table
from tests.builders import SUPPLIER, write_file


class Office:
    def __init__(self, folder, today, settings, url=None):
        self.folder, self.database, self._read = folder, Database(url or str(folder / "ledger.db"), "simulation"), 0
        if not url:
            # Nothing here needs to survive a power cut.
            event.listen(self.database.engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous = OFF"))
        create_ledger(self.database, self.file(SUPPLIER + settings, "supplier.toml"), today)
        with self.database.locked() as connection:
            connection.exec_driver_sql("CREATE INDEX auditor ON request_items (replaced) WHERE replaced IS NOT NULL")
        self._connection = self.database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")

    def close(self):
        self._connection.invalidate()
        self._connection.close()
        with self.database.locked() as connection:
            connection.exec_driver_sql("DROP INDEX auditor")
        self.database.engine.dispose()

    def query(self, sql):
        return self._connection.exec_driver_sql(sql).all()

    def file(self, content, name):
        return write_file(self.folder / name, content)

    def new_documents(self):
        """By id, what has been issued since the last time. An account's bills are inside its one document."""
        [(last,)] = self.query("SELECT coalesce(max(id), 0) FROM documents")
        after, self._read = self._read, last
        if last == after:
            return {}
        found = documents.load_where(self._connection, (table.c.id > after) & table.c.cover.is_(None))
        return {one.id: one.document for one in found}

    def pdf_text(self, number):
        from pypdf import PdfReader

        return " ".join(page.extract_text() for page in PdfReader(BytesIO(rendering.pdf(self.database, number))).pages)
