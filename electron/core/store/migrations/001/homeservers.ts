/** No table holds an access token. Intervals are REAL because Synapse's can be 2^62. */
export const homeservers = `
CREATE TABLE homeservers (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  realm TEXT NOT NULL,
  url TEXT NOT NULL,
  server_name TEXT NOT NULL,
  user_id TEXT,
  version TEXT,
  token_keeping TEXT NOT NULL DEFAULT 'memory',
  token_file TEXT,
  polled_at REAL,
  triage_sweep_id INTEGER REFERENCES sweeps ON DELETE SET NULL,
  -- Counts writes to its destinations, so that a reader can ask for what changed.
  revision INTEGER NOT NULL DEFAULT 0,
  UNIQUE (realm, url)
) STRICT;

CREATE TABLE destinations (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  server TEXT NOT NULL,
  failing_since REAL,
  last_failure_at REAL,
  retry_interval_ms REAL NOT NULL,
  position REAL,
  count_json TEXT,
  revision INTEGER NOT NULL,
  PRIMARY KEY (homeserver_id, server)
) STRICT, WITHOUT ROWID;

CREATE TABLE backoff_changes (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  server TEXT NOT NULL,
  at REAL NOT NULL,
  failing_since REAL,
  last_failure_at REAL,
  retry_interval_ms REAL NOT NULL
) STRICT;
CREATE INDEX backoff_changes_by_server ON backoff_changes (homeserver_id, server);

CREATE TABLE owed_changes (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  server TEXT NOT NULL,
  at REAL NOT NULL,
  rooms_owed INTEGER NOT NULL
) STRICT;
CREATE INDEX owed_changes_by_server ON owed_changes (homeserver_id, server);

CREATE TABLE totals_changes (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  at REAL NOT NULL,
  failing INTEGER NOT NULL,
  rooms_owed INTEGER NOT NULL
) STRICT;
CREATE INDEX totals_changes_by_homeserver ON totals_changes (homeserver_id);

CREATE TABLE resets (
  id INTEGER PRIMARY KEY,
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  server TEXT NOT NULL,
  at REAL NOT NULL,
  retry_interval_ms REAL NOT NULL,
  position REAL,
  outcome TEXT NOT NULL
) STRICT;
CREATE INDEX resets_by_time ON resets (homeserver_id, at);
`
