/** Columns that end in `_json` hold the type of the same name in shared/. */
export const core = `
CREATE TABLE settings (
  name TEXT PRIMARY KEY,
  value_json TEXT NOT NULL
) STRICT;

CREATE TABLE schedules (
  realm TEXT NOT NULL,
  server TEXT NOT NULL,
  schedule_json TEXT NOT NULL,
  PRIMARY KEY (realm, server)
) STRICT, WITHOUT ROWID;

CREATE TABLE sweeps (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT NOT NULL,
  realm TEXT NOT NULL,
  imported INTEGER NOT NULL,
  status TEXT NOT NULL,
  queue_order TEXT NOT NULL,
  origin TEXT,
  rerun_of INTEGER REFERENCES sweeps ON DELETE SET NULL,
  started_at REAL NOT NULL,
  finished_at REAL,
  total INTEGER NOT NULL,
  counts_json TEXT NOT NULL,
  notices_json TEXT NOT NULL,
  -- The process that runs the sweep, and when it last said so: how others tell running from interrupted.
  owner_pid INTEGER,
  heartbeat_at REAL
) STRICT;

CREATE TABLE sweep_destinations (
  sweep_id INTEGER NOT NULL REFERENCES sweeps ON DELETE CASCADE,
  position INTEGER NOT NULL,
  listed INTEGER NOT NULL,
  server TEXT NOT NULL,
  hint_ms REAL NOT NULL,
  deferred INTEGER NOT NULL,
  -- The schedule that the sweep found, which a rerun starts from too.
  schedule_json TEXT,
  PRIMARY KEY (sweep_id, position)
) STRICT, WITHOUT ROWID;

CREATE TABLE attempts (
  id INTEGER PRIMARY KEY,
  -- Null for an imported sweep's attempts, which are no part of any history.
  realm TEXT,
  server TEXT NOT NULL,
  made_by TEXT NOT NULL,
  sweep_id INTEGER REFERENCES sweeps ON DELETE CASCADE,
  position INTEGER,
  started_at REAL NOT NULL,
  connecting_at REAL,
  sending_at REAL,
  finished_at REAL NOT NULL,
  outcome TEXT NOT NULL,
  cause TEXT,
  detail TEXT NOT NULL,
  endpoint_json TEXT,
  software_json TEXT,
  retry_json TEXT,
  steps_json TEXT NOT NULL
) STRICT;
CREATE INDEX attempts_by_server ON attempts (realm, server, started_at);
CREATE UNIQUE INDEX attempts_by_sweep ON attempts (sweep_id, position);
`
