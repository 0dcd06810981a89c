// Each helper gives an SQL expression. A row that is not the JSON that it should be is left as it is.

/** CASE guarantees the order, and json_type raises an error on malformed JSON. */
const has = (column: string, path: string, type: string) =>
  `CASE WHEN json_valid(${column}) THEN json_type(${column}, '${path}') = '${type}' END`

/** Version 0.1.0 said that a server "can federate", even that nothing was wrong, having tested only part of it. */
const withoutOldClaim = (text: string) => `CASE
  WHEN ${text} = server || ' can federate, and nothing is wrong with it.'
    THEN 'Other servers could reach ' || server || '.'
  WHEN instr(${text}, server || ' can federate, with ') = 1
    THEN 'Other servers could reach ' || server || substr(${text}, length(server || ' can federate') + 1)
  ELSE ${text} END`

const admin = (server: string) => `json_object('who', 'admin', 'server', ${server}, 'isCertain', json('true'),
  'sentence', 'The admin of ' || (${server}) || ' must act.')`

const UNKNOWN = `json_object('who', 'unknown', 'isCertain', json('false'),
  'sentence', 'The answers do not show which side must act.')`

/** Evidence was one text, and `fix` repeated the remedy. `blame` may read the old finding as `value`. */
const withNewFindings = (blame: string) => `json_set(report_json, '$.findings', json((
  SELECT json_group_array(
    CASE type WHEN 'object' THEN json_set(json_remove(value, '$.fix', '$.side'),
      '$.evidence', json_array(json_object('kind', 'text', 'text', value -> 'evidence')),
      '$.blame', json(${blame}),
      '$.next', NULL)
    ELSE value END)
  FROM json_each(report_json, '$.findings'))))`

// A check did not record who must act. A refusal of our own signature may be either side's fault.
const BLAME_IN_CHECK = `CASE
  WHEN conclusive AND value ->> 'code' NOT GLOB 'local.*'
    AND value ->> 'code' NOT IN ('send.cannot-fetch-our-keys', 'send.rejected-signature')
  THEN ${admin('server')} ELSE ${UNKNOWN} END`

const BLAME_IN_PAIR = `CASE WHEN value ->> 'side' IS NULL THEN ${UNKNOWN} ELSE ${admin("value ->> 'side'")} END`

export const findings = `
-- Version 0.1.0 stored neither capabilities nor a depth.
UPDATE checks SET report_json = json_set(report_json,
  '$.summary', ${withoutOldClaim("report_json ->> 'summary'")}
    || iif(verdict = 'failing', '', ' Check again to see what works.'),
  '$.capabilities', json_object('messages', 'unknown', 'joins', 'unknown', 'invites', 'unknown',
    'encryption', 'unknown', 'media', 'unknown', 'outbound', 'unknown'),
  '$.depth', 'check')
WHERE CASE WHEN ${has('report_json', '$.summary', 'text')} THEN json_type(report_json, '$.capabilities') IS NULL END;

UPDATE attempts SET detail = ${withoutOldClaim('detail')}
WHERE made_by = 'check' AND instr(detail, server || ' can federate, ') = 1;

UPDATE checks SET report_json = json_set(${withNewFindings(BLAME_IN_CHECK)}, '$.failedRoutes', json_array())
WHERE ${has('report_json', '$.findings', 'array')};

UPDATE pairs SET report_json = ${withNewFindings(BLAME_IN_PAIR)}
WHERE ${has('report_json', '$.findings', 'array')};

-- The fields that a watched server's record has gained since format 1.
UPDATE watched SET record_json = json_insert(record_json,
  '$.announcedImpairment', NULL, '$.deep', NULL, '$.fingerprints', json_array(), '$.hasChanged', json('false'),
  '$.spans', json_array(), '$.responseMs', NULL)
WHERE ${has('record_json', '$', 'object')};

-- Until now, only the name of its sweep showed a wake.
ALTER TABLE homeservers ADD COLUMN woke_at REAL;
UPDATE homeservers SET woke_at = (
  SELECT max(started_at) FROM sweeps
  WHERE sweeps.realm = homeservers.realm AND lower(sweeps.name) = lower('Wake from ' || homeservers.server_name));
`
