export const requests = `
-- The last time that a homeserver which was asked reached a server, and the last time that it failed to.
CREATE TABLE asked_requests (
  realm TEXT NOT NULL,
  homeserver TEXT NOT NULL,
  server TEXT NOT NULL,
  is_reached INTEGER NOT NULL,
  at REAL NOT NULL,
  status TEXT NOT NULL,
  detail TEXT NOT NULL,
  PRIMARY KEY (realm, homeserver, server, is_reached)
) STRICT, WITHOUT ROWID;
CREATE INDEX asked_requests_by_server ON asked_requests (realm, server);

CREATE INDEX resets_by_server ON resets (homeserver_id, server, id);

-- What shows that two addresses lead to one installation. Null addresses are only the entry's own.
ALTER TABLE homeservers ADD COLUMN installed_at REAL;
ALTER TABLE homeservers ADD COLUMN addresses_json TEXT;
`
