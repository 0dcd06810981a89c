export const watch = `
CREATE TABLE watched (
  -- 'app' or 'command': the interface and "fedlens watch" each announce changes to their own audience.
  list TEXT NOT NULL,
  server TEXT NOT NULL,
  record_json TEXT NOT NULL,
  PRIMARY KEY (list, server)
) STRICT, WITHOUT ROWID;

CREATE TABLE watch_alerts (
  id INTEGER PRIMARY KEY,
  list TEXT NOT NULL,
  at REAL NOT NULL,
  alert_json TEXT NOT NULL
) STRICT;
`
