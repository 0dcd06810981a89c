export const pairs = `
CREATE TABLE pairs (
  id INTEGER PRIMARY KEY,
  realm TEXT NOT NULL,
  first TEXT NOT NULL,
  second TEXT NOT NULL,
  finished_at REAL NOT NULL,
  report_json TEXT NOT NULL
) STRICT;
CREATE INDEX pairs_by_first ON pairs (realm, first, id);
CREATE INDEX pairs_by_second ON pairs (realm, second, id);

-- What the homeserver said of the destinations that answered its latest triage. Null where it was not asked.
ALTER TABLE homeservers ADD COLUMN reach_json TEXT;
`
