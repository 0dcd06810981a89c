export const timeline = `
-- Null for a homeserver that is reached without a tunnel.
ALTER TABLE homeservers ADD COLUMN ssh_host TEXT;

-- The spans in which a homeserver's list was read with no long pause.
CREATE TABLE readings (
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  first_at REAL NOT NULL,
  last_at REAL NOT NULL,
  PRIMARY KEY (homeserver_id, first_at)
) STRICT, WITHOUT ROWID;

-- Each unbroken run of failures. One that is open also lasts to the latest reading. Those of one server never overlap.
CREATE TABLE failures (
  id INTEGER PRIMARY KEY,
  homeserver_id INTEGER NOT NULL REFERENCES homeservers ON DELETE CASCADE,
  server TEXT NOT NULL,
  failing_since REAL,
  known_from REAL NOT NULL,
  known_until REAL NOT NULL,
  is_open INTEGER NOT NULL
) STRICT;
CREATE INDEX failures_by_server ON failures (homeserver_id, server);

-- Earlier formats kept no readings, so only one that changed something has left a trace.
INSERT INTO readings
WITH traces (homeserver_id, at) AS (
  SELECT homeserver_id, at FROM totals_changes
  UNION SELECT homeserver_id, at FROM backoff_changes
  UNION SELECT id, polled_at FROM homeservers WHERE polled_at IS NOT NULL
), pauses AS (
  SELECT *, at - lag(at) OVER (PARTITION BY homeserver_id ORDER BY at) > 120000 AS follows_pause FROM traces
), spans AS (
  SELECT *, total(follows_pause) OVER (PARTITION BY homeserver_id ORDER BY at) AS span FROM pauses
)
SELECT homeserver_id, min(at), max(at) FROM spans GROUP BY homeserver_id, span;

INSERT INTO failures (homeserver_id, server, failing_since, known_from, known_until, is_open)
WITH changes AS (
  SELECT rowid AS place, *, lead(at) OVER by_server AS next_at,
    lag(retry_interval_ms) OVER by_server > 0 AND lag(failing_since) OVER by_server IS failing_since AS continues
  FROM backoff_changes WINDOW by_server AS (PARTITION BY homeserver_id, server ORDER BY rowid)
), numbered AS (
  SELECT *, total(continues IS NOT 1) OVER (PARTITION BY homeserver_id, server ORDER BY place) AS run
  FROM changes WHERE retry_interval_ms > 0
), runs AS (
  SELECT homeserver_id, server, run, failing_since,
    min(min(at, coalesce(nullif(failing_since, 0), nullif(last_failure_at, 0), at))) AS began_at,
    max(at) AS seen_at, iif(count(next_at) = count(*), max(next_at), NULL) AS gone_at
  FROM numbered GROUP BY homeserver_id, server, run
), ended AS (
  -- It lasted until it was reset, or else until the last moment before it was gone at which the list was being read.
  SELECT *, max(seen_at, min(lead(began_at - 1, 1, 1e99) OVER (PARTITION BY homeserver_id, server ORDER BY run), coalesce(
    (SELECT gone_at FROM resets WHERE homeserver_id = runs.homeserver_id AND server = runs.server
      AND at BETWEEN gone_at - 1000 AND gone_at + 1000 AND retry_interval_ms > 0),
    (SELECT min(last_at, gone_at) FROM readings WHERE homeserver_id = runs.homeserver_id AND first_at < gone_at
      ORDER BY first_at DESC LIMIT 1),
    0))) AS ended_at
  FROM runs
)
SELECT homeserver_id, server, failing_since,
  min(ended_at, max(began_at, lag(ended_at + 1, 1, 0) OVER (PARTITION BY homeserver_id, server ORDER BY run))), ended_at,
  gone_at IS NULL AND EXISTS (
    SELECT 1 FROM destinations WHERE homeserver_id = ended.homeserver_id AND server = ended.server AND retry_interval_ms > 0)
FROM ended ORDER BY homeserver_id, server, run;
`
