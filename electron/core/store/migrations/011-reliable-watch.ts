export const reliableWatch = `
-- A damaged row is left as it is.
CREATE TEMP VIEW sound_watched AS SELECT list, server, iif(json_valid(record_json), record_json, '{}') AS record_json FROM watched;

-- The watch's own backoff. It outlasts a server's removal, so that adding the server again renews no manual retry.
CREATE TABLE watch_schedules (
  list TEXT NOT NULL,
  server TEXT NOT NULL,
  schedule_json TEXT NOT NULL,
  PRIMARY KEY (list, server)
) STRICT, WITHOUT ROWID;

-- A sweep's hint may have set the shared schedule, so no wait is taken over for more than two hours unless it was stated.
INSERT INTO watch_schedules
SELECT w.list, w.server, json_set(schedule_json, '$.nextAttemptAt', min(schedule_json ->> 'nextAttemptAt',
    max(ifnull(schedule_json ->> 'statedUntil', 0), ifnull(record_json ->> 'checkedAt', 0) + 7200000)))
FROM sound_watched w JOIN schedules s ON s.realm = 'own' AND s.server = w.server
WHERE w.record_json ->> 'announced' IN ('initial', 'secondary');

UPDATE watched SET record_json = json_set(record_json,
  '$.state', record_json ->> 'announced',
  '$.impairedBy', record_json ->> 'announcedImpairment',
  '$.signedFailure', NULL,
  '$.failure', json((
    SELECT json_object('cause', cause, 'detail', detail, 'mayBeLocal', json('false')) FROM attempts a
    WHERE a.realm = 'own' AND a.server = watched.server AND outcome IN ('unreachable', 'throttled')
      AND cause IS NOT NULL AND watched.record_json ->> 'announced' IN ('initial', 'secondary')
    ORDER BY started_at DESC LIMIT 1)))
WHERE json_valid(record_json);

-- The problems that each recipient was alerted to, and whose end it has not been told. A recipient is a list's own
-- output ('app' or 'command'), or a channel.
CREATE TABLE open_alerts (
  recipient TEXT NOT NULL,
  problem TEXT NOT NULL,
  variant TEXT NOT NULL,
  PRIMARY KEY (recipient, problem)
) STRICT, WITHOUT ROWID;

INSERT OR IGNORE INTO open_alerts
SELECT list, 'down ' || server, '' FROM sound_watched WHERE record_json ->> 'announced' IN ('initial', 'secondary')
UNION ALL SELECT list, 'secondary ' || server, '' FROM sound_watched WHERE record_json ->> 'announced' = 'secondary'
UNION ALL SELECT list, 'impaired ' || server, '' FROM sound_watched WHERE record_json ->> 'announcedImpairment' IS NOT NULL
UNION ALL SELECT list, 'certificate ' || server, CAST(CAST(record_json ->> 'warnedOfExpiry' AS INTEGER) AS TEXT)
  FROM sound_watched WHERE record_json ->> 'warnedOfExpiry' IS NOT NULL
UNION ALL SELECT list, 'offline', '' FROM sound_watched WHERE record_json ->> '$.localTrouble.cause' IN
  ('local.offline', 'local.proxy', 'local.port-blocked', 'local.dns', 'local.congested', 'local.intercepted', 'local.clock')
UNION ALL SELECT list, 'homeserver ' || homeserver_id || ' unreadable', '' FROM watched_homeservers
  WHERE record_json ->> 'isUnreadable'
UNION ALL SELECT list, 'homeserver ' || homeserver_id || ' cut-off', '' FROM watched_homeservers
  WHERE record_json ->> 'isCutOff'
UNION ALL SELECT list, concat_ws(' ', 'homeserver', homeserver_id, 'stuck', value ->> 'reason', value ->> 'server'),
    iif(value ->> 'isTracked' = 0, 'untracked', '')
  FROM watched_homeservers, json_each(record_json, '$.stuck');

DROP VIEW sound_watched;

-- The empty problem marks a channel that Fedlens has sent alerts to before.
INSERT INTO open_alerts
SELECT 'channel ' || id, problem, variant FROM alert_channels, open_alerts WHERE recipient = 'app'
UNION ALL SELECT 'channel ' || id, '', '' FROM alert_channels;

CREATE TABLE queued_alerts (
  position INTEGER PRIMARY KEY,
  recipient TEXT NOT NULL,
  id TEXT NOT NULL UNIQUE,
  at REAL NOT NULL,
  alert_json TEXT NOT NULL
) STRICT;

ALTER TABLE homeservers ADD COLUMN metrics_urls_json TEXT;

-- From Synapse's own metrics. A value is null where no process reported it.
CREATE TABLE lag_samples (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  at REAL NOT NULL,
  inbound_lag_ms REAL,
  staged_events REAL,
  sender_lag_events REAL,
  PRIMARY KEY (homeserver_id, at)
) STRICT, WITHOUT ROWID;
`
