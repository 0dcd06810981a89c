export const lastCause = `
-- For a deferred server, the cause that its latest attempt before the sweep found.
ALTER TABLE sweep_destinations ADD COLUMN last_cause TEXT;

UPDATE sweep_destinations AS d SET last_cause = (
  SELECT a.cause FROM attempts a
  WHERE a.realm = s.realm AND a.server = d.server AND a.started_at <= s.started_at AND a.outcome != 'not-tried'
  ORDER BY a.started_at DESC LIMIT 1)
FROM sweeps s WHERE s.id = d.sweep_id AND d.deferred AND NOT s.imported;
`
