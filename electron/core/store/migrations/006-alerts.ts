export const alerts = `
-- No secret is here: a channel's URL and token are in a file of their own, or only in memory.
CREATE TABLE alert_channels (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  kind TEXT NOT NULL,
  place TEXT NOT NULL,
  keeping TEXT NOT NULL
) STRICT;

CREATE TABLE watched_homeservers (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  -- 'app' or 'command', as in the table of watched servers.
  list TEXT NOT NULL,
  record_json TEXT NOT NULL,
  PRIMARY KEY (homeserver_id, list)
) STRICT, WITHOUT ROWID;
`
