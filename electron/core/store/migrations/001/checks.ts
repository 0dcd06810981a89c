export const checks = `
CREATE TABLE checks (
  id INTEGER PRIMARY KEY,
  realm TEXT NOT NULL,
  server TEXT NOT NULL,
  finished_at REAL NOT NULL,
  verdict TEXT NOT NULL,
  conclusive INTEGER NOT NULL,
  report_json TEXT NOT NULL
) STRICT;
CREATE INDEX checks_by_server ON checks (realm, server, id);

CREATE TABLE seen_keys (
  realm TEXT NOT NULL,
  server TEXT NOT NULL,
  key_id TEXT NOT NULL,
  key TEXT NOT NULL,
  first_seen_at REAL NOT NULL,
  last_seen_at REAL NOT NULL,
  valid_until REAL NOT NULL,
  PRIMARY KEY (realm, server, key_id, key)
) STRICT, WITHOUT ROWID;
`
